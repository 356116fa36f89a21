//! Streams and polling. A stream is always ready, and standard output goes to the log.

use super::types::{Code, StreamError};
use super::{Handle, Import, Own, misused};
use crate::guard::{Guard, raise};
use crate::log::{MAX_TEXT, shorten};
use crate::platform;
use std::fs::File;
use std::sync::Arc;
use tactus_abi::Level;
use tactus_kernel::Failure;
use wasmtime::component::Val;
use wasmtime::{Result, format_err};

/// The most that one call reads, or is told that it may write.
const CHUNK: u64 = 64 << 10;

const STDOUT: usize = 0;
const STDERR: usize = 1;

pub enum Stream {
    Empty,
    Console(usize),
    /// A file, and the place in it. Without one, writes go to its end.
    File(Arc<File>, Option<u64>),
}

type Outcome<T> = Result<(Result<T, StreamError>,)>;

pub(super) fn define(import: Import<'_, '_>) -> Result<()> {
    let name = import.name.trim_start_matches("[method]").replace("blocking-", "");
    let open = |guard: &mut Guard, stream| Ok((guard.wasi.add(Handle::Stream(stream))?,));
    match name.trim_end_matches("-and-flush") {
        "get-stdin" => import.is(move |guard, ()| open(guard, Stream::Empty)),
        "get-stdout" => import.is(move |guard, ()| open(guard, Stream::Console(STDOUT))),
        "get-stderr" => import.is(move |guard, ()| open(guard, Stream::Console(STDERR))),
        "input-stream.read" => import.is(|guard, (stream, size)| guard.read(&stream, size)),
        "input-stream.skip" => import.is(|guard, (stream, size)| {
            Ok((guard.read(&stream, size)?.0.map(|bytes| bytes.len() as u64),))
        }),
        "output-stream.check-write" => {
            import.is(|_, _: (Own,)| -> Outcome<u64> { Ok((Ok(CHUNK),)) })
        }
        "output-stream.write" => {
            import.is(|guard, (stream, bytes): (Own, Vec<u8>)| guard.write(&stream, &bytes))
        }
        "output-stream.write-zeroes" => import.is(|guard, (stream, size)| match size {
            0..=CHUNK => guard.write(&stream, &vec![0; size as usize]),
            _ => Err(format_err!("it writes more to a stream than it was told that it may")),
        }),
        "output-stream.splice" => import.is(|guard, (to, from, size): (Own, Own, u64)| {
            Ok((match guard.read(&from, size)?.0 {
                Ok(bytes) => guard.write(&to, &bytes)?.0.map(|()| bytes.len() as u64),
                Err(error) => Err(error),
            },))
        }),
        "output-stream.flush" => import.is(|_, _: (Own,)| -> Outcome<()> { Ok((Ok(()),)) }),
        "input-stream.subscribe" | "output-stream.subscribe" => {
            import.is(|guard, _: (Own,)| Ok((guard.wasi.add(Handle::Ready(0))?,)))
        }
        "pollable.ready" => import.is(|guard, (one,)| Ok((guard.is_ready(&one)?,))),
        "pollable.block" => import.is(|guard, (one,)| guard.poll(&[one]).map(drop)),
        "poll" => import.is(|guard, (all,): (Vec<Own>,)| Ok((guard.poll(&all)?,))),
        "error.to-debug-string" => import.answers(|_| Val::String("a file failed".into())),
        _ => import.traps(),
    }
}

pub fn read_at(file: &File, size: u64, offset: u64) -> Result<Vec<u8>, Code> {
    let mut bytes = vec![0; size.min(CHUNK) as usize];
    let count = platform::read_at(file, &mut bytes, offset)?;
    bytes.truncate(count);
    Ok(bytes)
}

impl Guard {
    fn is_ready(&mut self, pollable: &Own) -> Result<bool> {
        let now = self.wasi.now;
        let Handle::Ready(time) = self.wasi.get(pollable)? else { return Err(misused()) };
        Ok(*time <= now)
    }

    fn poll(&mut self, pollables: &[Own]) -> Result<Vec<u32>> {
        let mut ready = Vec::new();
        for (pollable, index) in pollables.iter().zip(0..) {
            ready.extend(self.is_ready(pollable)?.then_some(index));
        }
        if !ready.is_empty() {
            return Ok(ready);
        }
        let failure = Failure::new("it sleeps, but simulated time stands still during a call");
        Err(self.refuse(failure.help("wait with `delay(..).await`, or `tactus_wait` in C")))
    }

    fn read(&mut self, stream: &Own, size: u64) -> Outcome<Vec<u8>> {
        let Handle::Stream(Stream::File(file, Some(offset))) = self.wasi.get(stream)? else {
            return Ok((Err(StreamError::Closed),));
        };
        match read_at(file, size, *offset) {
            Ok(bytes) if bytes.is_empty() && size > 0 => Ok((Err(StreamError::Closed),)),
            Ok(bytes) => {
                *offset += bytes.len() as u64;
                Ok((Ok(bytes),))
            }
            Err(code) => self.failed(code),
        }
    }

    fn write(&mut self, stream: &Own, bytes: &[u8]) -> Outcome<()> {
        let written = match self.wasi.get(stream)? {
            &mut Handle::Stream(Stream::Console(which)) => Ok(self.print(which, bytes)?),
            Handle::Stream(Stream::File(file, offset)) => {
                let (file, at) = (file.clone(), *offset);
                *offset = at.map(|at| at.saturating_add(bytes.len() as u64));
                self.write_at(&file, bytes, at)?
            }
            _ => return Err(misused()),
        };
        written.map_or_else(|code| self.failed(code), |()| Ok((Ok(()),)))
    }

    fn failed<T>(&mut self, code: Code) -> Outcome<T> {
        Ok((Err(StreamError::Failed(self.wasi.add(Handle::Error(code))?)),))
    }

    /// A gap before the offset counts as written.
    pub(super) fn write_at(
        &mut self,
        file: &File,
        bytes: &[u8],
        offset: Option<u64>,
    ) -> Result<Result<(), Code>> {
        let end = file.metadata()?.len();
        let offset = offset.unwrap_or(end);
        self.add_written(offset.saturating_sub(end).saturating_add(bytes.len() as u64))?;
        Ok(platform::write_all_at(file, bytes, offset).map_err(Code::from))
    }

    pub(super) fn add_written(&mut self, size: u64) -> Result<()> {
        self.wasi.written = self.wasi.written.saturating_add(size);
        let limit = self.limits().disk;
        if self.wasi.written <= limit.0 {
            return Ok(());
        }
        let failure = Failure::new(format!("it writes more than its {limit} to files"));
        Err(self.refuse(failure.help(raise("have it write less", "disk"))))
    }

    fn print(&mut self, which: usize, bytes: &[u8]) -> Result<()> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            let line = &mut self.wasi.lines[which];
            let text = piece.strip_suffix(b"\n");
            // One byte more than the log keeps shows that the line was cut.
            line.extend(text.unwrap_or(piece).iter().take(MAX_TEXT + 1 - line.len()));
            if text.is_some() {
                self.end_line(which);
                self.check_time()?;
            }
        }
        Ok(())
    }

    /// Logs unfinished lines, so that each has the time of the call that wrote it.
    pub fn flush_output(&mut self) {
        for which in [STDOUT, STDERR] {
            if !self.wasi.lines[which].is_empty() {
                self.end_line(which);
            }
        }
    }

    fn end_line(&mut self, which: usize) {
        let line = std::mem::take(&mut self.wasi.lines[which]);
        let line = line.strip_suffix(b"\r").unwrap_or(&line);
        self.log(self.process(), [Level::Info, Level::Warning][which], line);
        if which == STDERR && !line.is_empty() {
            self.wasi.last_error_line = (self.calls, shorten(line));
        }
    }
}
