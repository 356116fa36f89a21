//! Real-time priority, CPU pinning and locked memory for the paced thread.

use nix::errno::Errno;
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::mman::{MlockAllFlags, mlockall, munlockall};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Pid, getpid, gettid};
use std::marker::PhantomData;
use std::time::{Duration, Instant};
use tactus_error::{Error, Result, reason};

const THIS_THREAD: Pid = Pid::from_raw(0);

pub(crate) const GRANT_PRIORITY: &str = "run `sudo setcap cap_sys_nice,cap_ipc_lock+ep $(command -v host)`, \
or add `YOUR_USER - rtprio 99` to /etc/security/limits.conf and log in again";
pub(crate) const GRANT_MEMORY: &str = "run `sudo setcap cap_sys_nice,cap_ipc_lock+ep $(command -v host)`, \
or add `YOUR_USER - memlock unlimited` to /etc/security/limits.conf and log in again";
pub(crate) const LIFT_THROTTLE: &str = "sudo sysctl kernel.sched_rt_runtime_us=-1";

/// What to ask of the operating system for the paced thread. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setup {
    /// A `SCHED_FIFO` priority, from 1 to 99.
    pub priority: Option<u32>,
    /// The processor to stay on, from 0.
    pub cpu: Option<usize>,
    /// Whether to fault in the whole process's memory, and keep it in.
    pub lock_memory: bool,
}

/// A [`Setup`] in force on this thread. Dropping it puts everything back.
#[derive(Debug)]
pub struct Boost {
    scheduler: Option<(i32, i32)>,
    affinity: Option<CpuSet>,
    locked: bool,
    throttle: Option<f64>,
    began: (Instant, Duration),
    on_this_thread: PhantomData<*const ()>,
}

impl Setup {
    /// Checks the values against this machine, and changes nothing.
    pub fn check(&self) -> Result<()> {
        if let Some(priority) = self.priority.filter(|priority| !(1..=99).contains(priority)) {
            return Err(Error::input(format!("{priority} is not a real-time priority"))
                .help("give 1 to 99; 49 is just under the kernel's interrupt threads"));
        }
        let Some(cpu) = self.cpu else { return Ok(()) };
        let allowed = sched_getaffinity(THIS_THREAD).unwrap_or_default();
        // An isolated processor is outside the inherited set, so only a try tells.
        let tried = std::thread::spawn(move || pin(cpu)).join().unwrap_or(Err(Errno::EINVAL));
        tried.map_err(|_| {
            let usable = (0..CpuSet::count()).filter(|&cpu| allowed.is_set(cpu) == Ok(true));
            let usable = tactus_error::one_of(usable.map(|cpu| cpu.to_string()));
            Error::input(format!("cannot pin the run to CPU {cpu}, which it may not use here"))
                .help(format!("choose one of {usable}"))
        })
    }

    /// Applies the set-up to the calling thread.
    ///
    /// No thread that it starts later inherits the priority. One would inherit the pinning, so
    /// start helper threads first.
    pub fn apply(&self) -> Result<Boost> {
        self.check()?;
        let mut boost = Boost {
            scheduler: None,
            affinity: None,
            locked: false,
            throttle: None,
            began: (Instant::now(), thread_time()),
            on_this_thread: PhantomData,
        };
        if self.lock_memory {
            lock_memory()?;
            boost.locked = true;
        }
        if let Some(cpu) = self.cpu {
            boost.affinity = sched_getaffinity(THIS_THREAD).ok();
            pin(cpu).map_err(|cause| refused(&format!("pin the run to CPU {cpu}"), cause))?;
        }
        if let Some(priority) = self.priority {
            let before = scheduler();
            set_scheduler(libc::SCHED_FIFO, priority as i32).map_err(|cause| {
                refused(&format!("take real-time priority {priority}"), cause)
                    .note(format!("it needs CAP_SYS_NICE, or `ulimit -r` of {priority} or more"))
                    .help(GRANT_PRIORITY)
            })?;
            (boost.scheduler, boost.throttle) = (Some(before), throttle());
        }
        Ok(boost)
    }
}

impl Boost {
    /// Whether the kernel stops this thread unless it sleeps now and then. Pass it on to
    /// [`Pacer::set_throttled`](crate::Pacer::set_throttled).
    pub fn is_throttled(&self) -> bool {
        self.throttle.is_some()
    }

    /// A warning, if the thread has been busy enough to meet the kernel's real-time throttle.
    pub fn warning(&self) -> Option<String> {
        let (allowed, wall) = (self.throttle?, self.began.0.elapsed());
        let busy = (thread_time() - self.began.1).as_secs_f64() / wall.as_secs_f64();
        (wall.as_secs_f64() > allowed && busy > allowed - 0.03).then(|| {
            format!(
                "the run hardly slept at real-time priority, so Linux may have stopped it for \
                 {:.0}ms each second; run without a priority, or `{LIFT_THROTTLE}`",
                (1.0 - allowed) * 1e3
            )
        })
    }
}

impl Drop for Boost {
    fn drop(&mut self) {
        // Giving up a privilege needs none, and there is no one to tell if it fails.
        if let Some((policy, priority)) = self.scheduler {
            let _ = set_scheduler(policy, priority);
        }
        if let Some(affinity) = &self.affinity {
            let _ = sched_setaffinity(THIS_THREAD, affinity);
        }
        if self.locked {
            let _ = munlockall();
        }
    }
}

/// The share of each period that real-time threads may use, if it is limited.
pub(crate) fn throttle() -> Option<f64> {
    let read = |name: &str| -> Option<f64> {
        std::fs::read_to_string(format!("/proc/sys/kernel/{name}")).ok()?.trim().parse().ok()
    };
    let share = read("sched_rt_runtime_us")? / read("sched_rt_period_us")?;
    (0.0..1.0).contains(&share).then_some(share)
}

fn refused(what: &str, cause: Errno) -> Error {
    Error::input(format!("cannot {what}: {}", reason(&cause.into())))
}

fn pin(cpu: usize) -> nix::Result<()> {
    let mut only = CpuSet::new();
    only.set(cpu)?;
    sched_setaffinity(THIS_THREAD, &only)
}

fn thread_time() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map(Duration::from).unwrap_or_default()
}

fn scheduler() -> (i32, i32) {
    // SAFETY: all zeroes is a valid `sched_param`, and the calls only read this thread's state.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        libc::sched_getparam(0, &mut parameters);
        (libc::sched_getscheduler(0), parameters.sched_priority)
    }
}

/// `SCHED_RESET_ON_FORK` keeps the policy from new threads. Clearing it needs a privilege, so it
/// stays set.
fn set_scheduler(policy: i32, priority: i32) -> nix::Result<()> {
    // SAFETY: all zeroes is a valid `sched_param`, and the call only reads it.
    Errno::result(unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
        libc::sched_setscheduler(0, policy | libc::SCHED_RESET_ON_FORK, &parameters)
    })
    .map(drop)
}

fn lock_memory() -> Result<()> {
    // Other threads' stacks are mapped whole, so locking faults them in.
    if gettid() == getpid() {
        grow_stack();
    }
    mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE).map_err(|cause| {
        refused("lock the run's memory", cause)
            .note("it needs CAP_IPC_LOCK, or `ulimit -l unlimited`")
            .help(GRANT_MEMORY)
    })?;
    // Memory that the allocator gave back would have to be faulted in again.
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` only sets the allocator's parameters, under its lock.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, -1);
        libc::mallopt(libc::M_MMAP_MAX, 0);
    }
    Ok(())
}

#[inline(never)]
fn grow_stack() {
    std::hint::black_box(&mut [0u8; 1 << 20]);
}
