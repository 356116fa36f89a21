//! Writes a file from a thread of its own, so that a slow disk does not hold the paced thread.

use rtrb::{Consumer, Producer, RingBuffer};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{Ordering, fence};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use tactus_error::{Error, Result};

const CAPACITY: usize = 8 << 20;
/// How often the thread looks for data, and so about the most that a kill loses.
const INTERVAL: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub(crate) struct Spool {
    path: PathBuf,
    writer: Option<(Producer<u8>, JoinHandle<io::Result<()>>)>,
}

impl Spool {
    /// Writes `header` to `file`, which is at `path`, and starts the thread.
    pub fn start(mut file: File, path: &Path, header: &[u8]) -> Result<Self> {
        let failed = |cause| Error::file("write", path, &cause);
        file.write_all(header).map_err(failed)?;
        let (producer, consumer) = RingBuffer::new(CAPACITY);
        let thread = thread::Builder::new().name("tactus-spool".into());
        let thread = thread.spawn(move || copy(consumer, file)).map_err(failed)?;
        Ok(Self { path: path.into(), writer: Some((producer, thread)) })
    }

    /// Queues `bytes`. Nothing may be lost, so it waits if the disk is megabytes behind.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((producer, thread)) = self.writer.as_mut().filter(|_| !bytes.is_empty()) {
            if producer.is_abandoned() {
                return self.finish();
            }
            bytes = &bytes[producer.write(bytes).unwrap_or(0)..];
            if !bytes.is_empty() {
                thread.thread().unpark();
                thread::sleep(Duration::from_micros(100));
            }
        }
        Ok(())
    }

    /// Waits until everything is in the file.
    pub fn finish(&mut self) -> Result<()> {
        let Some((producer, thread)) = self.writer.take() else { return Ok(()) };
        drop(producer);
        thread.thread().unpark();
        let outcome =
            thread.join().unwrap_or_else(|_| Err(io::Error::other("the writer panicked")));
        outcome.map_err(|cause| Error::file("write", &self.path, &cause))
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure calls `finish`.
        let _ = self.finish();
    }
}

fn copy(mut consumer: Consumer<u8>, mut file: File) -> io::Result<()> {
    loop {
        let last = consumer.is_abandoned();
        // `is_abandoned` does not itself order the producer's last writes before this read.
        fence(Ordering::Acquire);
        if let Ok(chunk) = consumer.read_chunk(consumer.slots()) {
            let (first, second) = chunk.as_slices();
            file.write_all(first)?;
            file.write_all(second)?;
            chunk.commit_all();
        }
        if last {
            return Ok(());
        }
        thread::park_timeout(INTERVAL);
    }
}
