//! Tasks: software that takes time on a simulated processor.

mod times;

use crate::process::{self, Body};
use crate::state::{self, Request};
use crate::wait::Armed;
use crate::{Declared, IntoPeriod, Parts, fail};
use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;
use tactus_abi::packed::{Effect, Run};
use tactus_abi::{ProcessKind, TaskSpec, nanos};

/// Takes this much processor time. The job may be preempted meanwhile. Only a task can await it.
#[inline(always)]
pub fn execute(time: Duration) -> impl Future<Output = ()> {
    suspend(Effect::EXECUTE, 0, nanos(time))
}

/// Gives the kernel an effect that suspends the job, and waits until the kernel resumes it.
#[inline(always)]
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

/// Something that one job at a time can hold. Make it a field with no attribute, and name it in
/// `locks` of each task that uses it. A clone is the same resource.
///
/// The system file chooses its protocol, which is the priority ceiling by default, and can share it
/// with other models.
#[derive(Clone, Debug, Default)]
pub struct Resource(Rc<RefCell<Users>>);

#[derive(Debug, Default)]
struct Users {
    name: String,
    /// Each task's process, in rising order, and the resource's place in that task's list.
    tasks: Vec<(u32, u32)>,
}

impl Resource {
    /// Waits until the job holds the resource, which it then does until the guard is dropped.
    pub async fn lock(&self) -> Guard {
        let process = state::process();
        let index = {
            let tasks = &self.0.borrow().tasks;
            tasks.binary_search_by_key(&process, |task| task.0).map(|place| tasks[place].1)
        };
        let Ok(index) = index else {
            fail!("only a task can lock a resource, and its #[task] must name it in `locks`")
        };
        suspend(Effect::LOCK, index, 0).await;
        Guard { process, index }
    }
}

/// Unlocks a [`Resource`] when it is dropped.
#[derive(Debug)]
#[must_use = "the resource is unlocked at once unless its guard is kept: `let _guard = ...`"]
pub struct Guard {
    process: u32,
    index: u32,
}

impl Drop for Guard {
    fn drop(&mut self) {
        // An unfinished job is also dropped with its test bench, outside any process.
        if state::process() == self.process {
            state::emit(Effect::UNLOCK, self.index, 0);
        }
    }
}

/// A task's code, and the job that it is in. Each job takes the memory of the one before.
struct Jobs<S, F> {
    start: S,
    job: Pin<Box<Option<F>>>,
}

impl<S: FnMut() -> F + 'static, F: Future<Output = ()> + 'static> Body for Jobs<S, F> {
    #[inline(always)]
    fn run(&mut self, cause: u8) {
        if cause == Run::JOB {
            self.job.set(None);
            self.job.set(Some((self.start)()));
        }
        if self.job.as_mut().as_pin_mut().is_some_and(|job| process::resume(job).is_ready()) {
            self.job.set(None);
            state::emit(Effect::END_JOB, 0, 0);
        }
    }
}

impl Parts {
    /// Adds a task. `job` is called at the start of each job.
    pub fn task<F: Future<Output = ()> + 'static>(
        &mut self,
        name: impl AsRef<str>,
        job: impl FnMut() -> F + 'static,
    ) -> Declared<'_> {
        let jobs = Jobs { start: job, job: Box::pin(None) };
        let kind = ProcessKind::Task(TaskSpec::default());
        self.process(name.as_ref(), kind, jobs).initialize(false)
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

    /// States the processor time that a job is expected to take, so that the load can be checked
    /// before a run. Only [`execute`] takes time.
    pub fn execution(self, time: Duration) -> Self {
        self.task(|task| task.execution = Some(nanos(time)))
    }

    /// Makes a job read its inputs at its release, and its outputs show this much later.
    pub fn logical_time(self, time: Duration) -> Self {
        self.task(|task| task.logical_time = Some(nanos(time)))
    }

    /// Sets whether a more urgent task can take the core from a job. By default it can, and an
    /// interrupt handler always can.
    pub fn preemptive(self, preemptive: bool) -> Self {
        self.task(|task| task.non_preemptive = !preemptive)
    }

    /// Makes the task an interrupt handler, which outranks every other task under any policy.
    pub fn interrupt(self, interrupt: bool) -> Self {
        self.task(|task| task.interrupt = interrupt)
    }

    /// Makes a job wait for the jobs of another task of this model that were released no later.
    /// With no period and no trigger, a job is released when each such task has finished one.
    pub fn after(self, task: impl AsRef<str>) -> Self {
        let name = [self.prefix, task.as_ref()].concat();
        self.task(|task| task.after.push(name))
    }

    /// Lets the task lock a resource. The system file knows it by the first name that it is given.
    pub fn locks(self, name: impl AsRef<str>, resource: &Resource) -> Self {
        let (mut users, process) = (resource.0.borrow_mut(), self.number);
        if users.tasks.is_empty() {
            users.name = [self.prefix, name.as_ref()].concat();
        }
        self.task(|task| {
            users.tasks.push((process, task.resources.len() as u32));
            task.resources.push(users.name.clone());
        })
    }

    fn task(self, set: impl FnOnce(&mut TaskSpec)) -> Self {
        match &mut self.process.kind {
            ProcessKind::Task(task) => set(task),
            kind => fail!("`{}` is a {kind}, and takes no setting of a task", self.process.name),
        }
        self
    }
}
