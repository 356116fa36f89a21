//! Tasks: software that takes time on a simulated processor.

use crate::process::{self, Body, Coroutine};
use crate::state::{self, Request};
use crate::wait::Armed;
use crate::{Declared, IntoPeriod, Parts, fail};
use std::task::Poll;
use std::time::Duration;
use tactus_abi::packed::{Effect, Run};
use tactus_abi::{ProcessKind, TaskSpec, nanos};

/// Takes this much processor time. The job may be preempted meanwhile. Only a task can await it.
#[inline]
pub fn execute(time: Duration) -> impl Future<Output = ()> {
    suspend(Effect::EXECUTE, 0, nanos(time))
}

/// Gives the kernel an effect that suspends the job, and waits until the kernel resumes it.
#[inline]
fn suspend(op: u8, operand: u32, payload: u64) -> impl Future<Output = ()> {
    let mut armed = Armed::default();
    std::future::poll_fn(move |_| {
        state::with(|state| {
            if armed.has_waited(state) {
                return Poll::Ready(());
            }
            state.emit(op, operand, payload);
            state.request.kinds |= Request::SENT;
            Poll::Pending
        })
    })
}

/// A task's code, and the job that it is in.
pub(crate) struct Jobs {
    start: Box<dyn FnMut() -> Coroutine>,
    job: Option<Coroutine>,
}

impl Jobs {
    pub fn run(&mut self, cause: u8) {
        if cause == Run::JOB {
            self.job = None;
        }
        if process::resume(self.job.get_or_insert_with(&mut self.start)).is_ready() {
            self.job = None;
            state::emit(Effect::END_JOB, 0, 0);
        }
    }
}

impl Parts {
    /// Adds a task. `job` is called at the start of each job.
    pub fn task<F: Future<Output = ()> + 'static>(
        &mut self,
        name: impl AsRef<str>,
        mut job: impl FnMut() -> F + 'static,
    ) -> Declared<'_> {
        let jobs = Jobs { start: Box::new(move || Box::pin(job())), job: None };
        let kind = ProcessKind::Task(TaskSpec::default());
        self.process(name.as_ref(), kind, Body::Task(Box::new(jobs))).initialize(false)
    }
}

/// The settings of a task.
impl Declared<'_> {
    /// Releases a job once a period.
    pub fn period(self, period: impl IntoPeriod) -> Self {
        self.task(|task| task.period = Some(period.into_period()))
    }

    /// Sets the time of the first periodic release. The default is 0.
    pub fn offset(self, offset: Duration) -> Self {
        self.task(|task| task.offset = nanos(offset))
    }

    /// Sets the priority. The default, 0, is the highest.
    pub fn priority(self, priority: u32) -> Self {
        self.task(|task| task.priority = priority)
    }

    /// Sets the deadline, counted from the release. The default is the period.
    pub fn deadline(self, deadline: Duration) -> Self {
        self.task(|task| task.deadline = Some(nanos(deadline)))
    }

    fn task(self, set: impl FnOnce(&mut TaskSpec)) -> Self {
        match &mut self.process.kind {
            ProcessKind::Task(task) => set(task),
            kind => fail!("`{}` is a {kind}, and takes no setting of a task", self.process.name),
        }
        self
    }
}
