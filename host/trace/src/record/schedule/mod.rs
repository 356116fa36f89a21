//! Records a run's schedule: a table of jobs, and a trace for Perfetto.
//!
//! The [`ScheduleRecorder`] only copies into a ring. A thread of its own formats and writes.

mod jobs;
mod perfetto;

use super::ScheduleTap;
use super::sink::Sink;
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use tactus_abi::Nanos;
use tactus_error::{Error, Result};
use tactus_files::OutputFile;
use tactus_kernel::{Design, Job, Mark, Observer, ScheduleReport, Slice};

/// How many events the ring holds: 2.5 MiB.
const CAPACITY: usize = 1 << 15;

/// The writer is not woken for an event, so it looks at the ring at least this often.
const LONGEST_NAP: Duration = Duration::from_millis(20);
const SHORTEST_NAP: Duration = Duration::from_micros(250);

/// Where a schedule is written.
#[derive(Debug, Default)]
pub struct ScheduleFiles {
    /// CSV, with a row per finished job.
    pub jobs: Option<OutputFile>,
    /// JSON in the Trace Event Format.
    pub trace: Option<OutputFile>,
}

#[derive(Clone, Copy, Debug)]
enum Event {
    Job(Job),
    Slice(Slice),
    Mark(usize, Mark, Nanos),
    Preemption(usize, Nanos),
    Frozen(usize, Nanos),
    Running(Slice),
    Reached { time: Nanos, is_last: bool },
}

impl ScheduleFiles {
    /// Empties the files and starts the writer, unless there is no file and no tap. `report` is any
    /// report of the kernel that runs `design`, and gives the names of its cores.
    ///
    /// The writer's thread inherits the caller's priority and processors, so raise them after.
    pub fn start(
        self,
        design: &Design,
        report: &ScheduleReport,
        tap: Option<Box<dyn ScheduleTap>>,
    ) -> Result<ScheduleRecorder> {
        let wants_jobs = self.jobs.is_some() || tap.is_some();
        let wants_trace = self.trace.is_some() || tap.is_some();
        let failed = Arc::new(AtomicBool::new(false));
        let capacity = if wants_jobs || wants_trace { CAPACITY } else { 0 };
        let (mut ring, mut consumer) = RingBuffer::new(capacity);
        let mut thread = None;
        if capacity > 0 {
            // Touching the ring's memory now keeps page faults out of the run.
            while ring.push(Event::Mark(0, Mark::Released, 0)).is_ok() {}
            while consumer.pop().is_ok() {}
            let writer = Writer::new(self, design, report, tap, failed.clone())?;
            let builder = thread::Builder::new().name("schedule".into());
            let started = builder.spawn(move || writer.run(consumer));
            thread = Some(started.map_err(|cause| crate::no_thread(&cause))?);
        }
        Ok(ScheduleRecorder { ring, wants_jobs, wants_trace, failed, writer: thread })
    }
}

/// Takes the scheduler's events. No call allocates or makes a system call while the writer keeps up.
///
/// Dropping it completes the files, but loses any error.
#[derive(Debug)]
pub struct ScheduleRecorder {
    ring: Producer<Event>,
    wants_jobs: bool,
    wants_trace: bool,
    failed: Arc<AtomicBool>,
    writer: Option<JoinHandle<Result<()>>>,
}

impl Observer for ScheduleRecorder {
    #[inline]
    fn finished(&mut self, job: &Job) {
        if self.wants_jobs {
            self.push(Event::Job(*job));
        }
    }

    #[inline]
    fn ran(&mut self, slice: &Slice) {
        if self.wants_trace {
            self.push(Event::Slice(*slice));
        }
    }

    #[inline]
    fn marked(&mut self, task: usize, mark: Mark, time: Nanos) {
        if self.wants_trace {
            self.push(Event::Mark(task, mark, time));
        }
    }

    #[inline]
    fn preempted(&mut self, task: usize, time: Nanos) {
        if self.wants_trace {
            self.push(Event::Preemption(task, time));
        }
    }

    fn frozen(&mut self, task: usize, time: Nanos) {
        if self.wants_trace {
            self.push(Event::Frozen(task, time));
        }
    }
}

impl ScheduleRecorder {
    /// Whether a write has failed. [`ScheduleRecorder::finish`] gives the error.
    #[inline]
    pub fn failed(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
    }

    /// Tells the tap where the run is at `time`, with the slices that have not ended in `report`.
    pub fn show_progress(&mut self, report: &ScheduleReport, time: Nanos) {
        if self.wants_trace {
            report.running.iter().for_each(|slice| self.push(Event::Running(*slice)));
            self.push(Event::Reached { time, is_last: false });
        }
    }

    /// Adds the slices that were cut off by the end of the run at `time`, and completes the files.
    pub fn finish(mut self, report: &ScheduleReport, time: Nanos) -> Result<()> {
        report.running.iter().for_each(|slice| self.ran(slice));
        if self.wants_trace {
            self.push(Event::Reached { time, is_last: true });
        }
        self.close()
    }

    fn close(&mut self) -> Result<()> {
        let Some(writer) = self.writer.take() else { return Ok(()) };
        // The writer ends when it finds the ring abandoned.
        self.ring = RingBuffer::new(0).0;
        writer.thread().unpark();
        writer.join().unwrap_or_else(|_| {
            Err(Error::input("the schedule writer crashed")
                .help("this is a bug in Tactus; report it"))
        })
    }

    fn push(&mut self, event: Event) {
        while self.ring.push(event).is_err() {
            let Some(writer) = self.writer.as_ref().filter(|writer| !writer.is_finished()) else {
                return self.failed.store(true, Ordering::Relaxed);
            };
            writer.thread().unpark();
            // Sleeping, unlike yielding, lets the writer run when this thread has real-time priority.
            thread::sleep(Duration::from_micros(50));
        }
    }
}

impl Drop for ScheduleRecorder {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

struct Writer {
    jobs: Option<(jobs::Table, Sink)>,
    trace: Option<(perfetto::Trace, Sink)>,
    tap: Option<Box<dyn ScheduleTap>>,
    failed: Arc<AtomicBool>,
}

impl Writer {
    fn new(
        files: ScheduleFiles,
        design: &Design,
        report: &ScheduleReport,
        tap: Option<Box<dyn ScheduleTap>>,
        failed: Arc<AtomicBool>,
    ) -> Result<Self> {
        // A pipe can still fail for want of a reader, and must do so before any file is emptied.
        let mut sinks = [None, None];
        for regular in [false, true] {
            for (file, sink) in [&files.jobs, &files.trace].into_iter().zip(&mut sinks) {
                if let Some(file) = file.as_ref().filter(|file| file.is_regular() == regular) {
                    *sink = Some(Sink::new(file)?);
                }
            }
        }
        let [jobs, trace] = sinks;
        Ok(Self {
            jobs: jobs.map(|mut sink| (jobs::Table::new(design, report, &mut sink), sink)),
            trace: trace.map(|mut sink| (perfetto::Trace::new(design, report, &mut sink), sink)),
            tap,
            failed,
        })
    }

    fn run(mut self, mut ring: Consumer<Event>) -> Result<()> {
        tactus_files::block_write_signals();
        let mut nap = SHORTEST_NAP;
        loop {
            let is_over = ring.is_abandoned();
            // Orders the reads below after the producer's last push.
            std::sync::atomic::fence(Ordering::Acquire);
            let count = ring.slots();
            if let Ok(chunk) = ring.read_chunk(count) {
                chunk.into_iter().for_each(|event| self.write(&event));
            }
            let error = self.flush(is_over);
            if is_over {
                if let Some(tap) = self.tap {
                    tap.finish();
                }
                return error.map_or(Ok(()), Err);
            }
            if error.is_some() {
                self.failed.store(true, Ordering::Relaxed);
            }
            // Naps shorten as traffic grows, so that the ring stays mostly empty.
            nap = if count > CAPACITY / 16 { nap / 4 } else { nap * 2 };
            nap = nap.clamp(SHORTEST_NAP, LONGEST_NAP);
            thread::park_timeout(nap);
        }
    }

    fn write(&mut self, event: &Event) {
        if let Some(tap) = &mut self.tap {
            match *event {
                Event::Job(job) => tap.finished(&job),
                Event::Slice(slice) => tap.ran(&slice),
                Event::Mark(task, mark, time) => tap.marked(task, mark, time),
                Event::Preemption(task, time) => tap.preempted(task, time),
                Event::Frozen(task, time) => tap.frozen(task, time),
                Event::Running(slice) => tap.running(&slice),
                Event::Reached { time, is_last } => tap.reached(time, is_last),
            }
        }
        match (event, &mut self.jobs, &mut self.trace) {
            (Event::Job(job), Some((table, sink)), _) => table.row(job, sink),
            (Event::Slice(slice), _, Some((trace, sink))) => trace.slice(slice, sink),
            (&Event::Mark(task, mark, time), _, Some((trace, sink))) => {
                trace.mark(task, mark, time, sink);
            }
            _ => {}
        }
    }

    fn flush(&mut self, is_over: bool) -> Option<Error> {
        if let Some(tap) = &mut self.tap {
            tap.flush();
        }
        if let Some((_, sink)) = self.trace.as_mut().filter(|_| is_over) {
            perfetto::end(sink);
        }
        let jobs = self.jobs.as_mut().map(|(_, sink)| sink);
        let sinks = jobs.into_iter().chain(self.trace.as_mut().map(|(_, sink)| sink));
        sinks.fold(None, |error, sink| {
            sink.flush(|_| {});
            error.or_else(|| sink.error.clone())
        })
    }
}
