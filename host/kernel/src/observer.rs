//! How the outside learns what happens within an instant.

use crate::{Job, Mark, NetId, Slice};
use tactus_abi::{Nanos, ValueRef};

/// Is told about the nets that [`Kernel::watch`](crate::Kernel::watch) selected, and about every
/// task. `()` ignores all.
pub trait Observer {
    /// A process wrote to a signal or FIFO, in the evaluate phase. The value may be the one that
    /// the signal has. It needs [`Kernel::watch_writes`](crate::Kernel::watch_writes).
    #[inline]
    fn wrote(&mut self, _net: NetId, _value: ValueRef<'_>) {}

    /// A signal, line or clock took a new value, a FIFO received one, or an event was notified
    /// (the value is then 1).
    #[inline]
    fn changed(&mut self, _net: NetId, _value: ValueRef<'_>) {}

    /// A continuous signal was brought up to date. Between two such values it is a curve.
    #[inline]
    fn shown(&mut self, net: NetId, value: ValueRef<'_>) {
        self.changed(net, value);
    }

    /// A delta cycle's update phase is over.
    #[inline]
    fn updated(&mut self) {}

    /// A job has finished.
    fn finished(&mut self, _job: &Job) {}

    /// A job has left a core that it had for some time.
    fn ran(&mut self, _slice: &Slice) {}

    /// A more urgent job took the core of a task's job.
    fn preempted(&mut self, _task: usize, _time: Nanos) {}

    /// The sandbox of a task has failed, and the jobs that were waiting will never run.
    fn frozen(&mut self, _task: usize, _time: Nanos) {}

    /// Something happened to a task, which is an index into [`Design::tasks`](crate::Design::tasks).
    fn marked(&mut self, _task: usize, _mark: Mark, _time: Nanos) {}
}

impl Observer for () {}
