//! A thread of its own for a device whose calls can take long.

use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::sync::mpsc::{
    Receiver, Sender, SyncSender, TryRecvError, TrySendError, channel, sync_channel,
};
use std::time::{Duration, Instant};
use tactus_abi::Value;
use tactus_devices::{Backend, Drops, Output, Sink};
use tactus_error::{Error, Result, reason};

/// Writes on their way to the thread. The rest wait in the channel's queue, where a signal's old
/// values can give way to new ones.
const WRITES: usize = 4;
/// Reads on their way from the thread, and the most values in each.
const READS: (usize, usize) = (16, 64);
/// How long the end of a run waits for the device.
const PATIENCE: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(1);

type Values = Vec<(usize, Value)>;

enum Request {
    Write(Values),
    Report(Sender<Drops>),
}

/// Stands in for a back end that may block, and never does.
pub(crate) struct Threaded {
    requests: SyncSender<Request>,
    inputs: Receiver<Values>,
    failure: Receiver<Error>,
    received: VecDeque<(usize, Value)>,
    /// How many of `received` are the signals' first values.
    first: usize,
    bells: Arc<Bells>,
    stuck: bool,
}

struct Bells {
    request: EventFd,
    input: EventFd,
}

struct Worker {
    backend: Box<dyn Backend + Send>,
    requests: Receiver<Request>,
    inputs: SyncSender<Values>,
    /// What has been read, and has found no room.
    unsent: Values,
    bells: Arc<Bells>,
    period: Duration,
}

impl Threaded {
    /// Starts the thread. If the device has no descriptors, it is read every `period`.
    pub fn start(mut backend: Box<dyn Backend + Send>, period: Duration) -> Result<Self> {
        let failed = |cause: std::io::Error| {
            Error::input(format!("cannot start the device's thread: {}", reason(&cause)))
        };
        let bell = || {
            EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)
                .map_err(|cause| failed(cause.into()))
        };
        let bells = Arc::new(Bells { request: bell()?, input: bell()? });
        let mut received = VecDeque::new();
        backend.read(0, &mut |port, value| received.push_back((port, value.to_value())))?;
        let (requests, requested) = sync_channel(WRITES);
        let (found, inputs) = sync_channel(READS.0);
        let (fail, failure) = channel();
        let mut worker = Worker {
            backend,
            requests: requested,
            inputs: found,
            unsent: Vec::new(),
            bells: bells.clone(),
            period,
        };
        let work = move || {
            // The run ends on the first error, but its safe values are still to be written.
            while let Err(error) = worker.serve() {
                let _ = fail.send(error);
                ring(&worker.bells.input);
                worker.period = Duration::MAX;
            }
        };
        std::thread::Builder::new().name("tactus-device".into()).spawn(work).map_err(failed)?;
        Ok(Self { requests, inputs, failure, first: received.len(), received, bells, stuck: false })
    }

    fn check(&self) -> Result<()> {
        match self.failure.try_recv() {
            Ok(error) => Err(error),
            Err(TryRecvError::Disconnected) => Err(Error::input("the device's back end panicked")),
            Err(TryRecvError::Empty) if self.stuck => {
                Err(Error::input(format!("the device has not answered for {PATIENCE:?}")))
            }
            Err(TryRecvError::Empty) => Ok(()),
        }
    }

    fn request(&self, request: Request) -> bool {
        let sent = self.requests.try_send(request).is_ok();
        ring(&self.bells.request);
        sent
    }
}

impl Backend for Threaded {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        let _ = self.bells.input.read();
        for _ in 0..limit.max(std::mem::take(&mut self.first)) {
            if self.received.is_empty() {
                self.received.extend(self.inputs.try_recv().unwrap_or_default());
            }
            let Some((port, value)) = self.received.pop_front() else { return self.check() };
            sink(port, value.as_ref());
        }
        ring(&self.bells.input);
        self.check()
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        let values = outputs.iter().map(|output| (output.port, output.value.to_value()));
        if self.request(Request::Write(values.collect())) {
            return Ok(outputs.len());
        }
        self.check().map(|()| 0)
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.bells.input.as_fd()]
    }

    /// Also waits until every earlier write is done.
    fn drops(&mut self) -> Drops {
        let (reply, answer) = channel();
        let began = Instant::now();
        while !self.request(Request::Report(reply.clone())) && began.elapsed() < PATIENCE {
            std::thread::sleep(RETRY);
        }
        drop(reply);
        let drops = answer.recv_timeout(PATIENCE.saturating_sub(began.elapsed()));
        self.stuck = drops.is_err();
        drops.unwrap_or_default()
    }
}

impl Drop for Threaded {
    /// Waits for the thread to let go of the device, so that the next run can open it.
    fn drop(&mut self) {
        self.requests = sync_channel(0).0;
        ring(&self.bells.request);
        while !self.stuck && self.failure.recv_timeout(PATIENCE).is_ok() {}
    }
}

impl Worker {
    /// Runs until the other side is dropped. With no period, it only writes.
    fn serve(&mut self) -> Result<()> {
        let mut next_read = Instant::now().checked_add(self.period);
        loop {
            let _ = self.bells.request.read();
            let idle = match self.requests.try_recv() {
                Ok(Request::Write(values)) => self.write(&values).map(|()| false)?,
                Ok(Request::Report(reply)) => {
                    let _ = reply.send(self.backend.drops());
                    false
                }
                Err(TryRecvError::Disconnected) => return Ok(()),
                Err(TryRecvError::Empty) => true,
            };
            let left = next_read.map(|next| next.saturating_duration_since(Instant::now()));
            let ready = self.sleep(if idle { left } else { Some(Duration::ZERO) });
            if let Some(next) = next_read.filter(|&next| ready || next <= Instant::now()) {
                self.read()?;
                let now = Instant::now();
                next_read = if ready { now } else { next }.checked_add(self.period);
                next_read = next_read.map(|next| next.max(now));
            }
        }
    }

    /// Waits for a request or for input, and says whether there is input.
    fn sleep(&self, timeout: Option<Duration>) -> bool {
        let listening = self.unsent.is_empty() && self.period != Duration::MAX;
        let mut watched = if listening { self.backend.descriptors() } else { Vec::new() };
        watched.insert(0, self.bells.request.as_fd());
        let mut watched: Vec<_> =
            watched.into_iter().map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        let _ = ppoll(&mut watched, timeout.map(Into::into), None);
        watched[1..].iter().any(|entry| entry.any().unwrap_or(true))
    }

    fn read(&mut self) -> Result<()> {
        let mut values = std::mem::take(&mut self.unsent);
        if values.is_empty() {
            self.backend.read(READS.1, &mut |port, value| values.push((port, value.to_value())))?;
        }
        if !values.is_empty() {
            if let Err(TrySendError::Full(values)) = self.inputs.try_send(values) {
                self.unsent = values;
            }
            ring(&self.bells.input);
        }
        Ok(())
    }

    fn write(&mut self, values: &Values) -> Result<()> {
        let outputs =
            values.iter().map(|(port, value)| Output { port: *port, value: value.as_ref() });
        let outputs: Vec<_> = outputs.collect();
        let mut done = self.backend.write(&outputs)?;
        // The count of two is this worker's and the other side's.
        while done < outputs.len() && Arc::strong_count(&self.bells) > 1 {
            std::thread::sleep(RETRY);
            done += self.backend.write(&outputs[done..])?;
        }
        Ok(())
    }
}

fn ring(bell: &EventFd) {
    // This fails only if the counter is full, and then the bell rings already.
    let _ = bell.write(1);
}
