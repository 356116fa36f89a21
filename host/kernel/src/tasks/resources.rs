//! Shared resources, and what holding them does to a job's urgency.

use super::plan::MAX_NAMED;
use super::{
    Context, Control, Level, Mark, Phase, Protocol, Rank, Scheduler, TOP, Trouble, Urgency,
};
use crate::state::State;
use crate::{Fault, NONE};
use std::collections::BTreeSet;
use tactus_abi::Nanos;

/// A resource in a run.
pub(super) struct Lock {
    protocol: Protocol,
    /// The most urgent fixed level of its users.
    ceiling: Urgency,
    /// The shortest relative deadline of its users under EDF, where a holder's deadline is brought
    /// forward to this long after it took the resource (the deadline floor protocol).
    floor: Option<Nanos>,
    /// The ready queue of its first user.
    domain: u32,
    /// It has users in several ready queues, whose urgencies cannot be compared. So a holder that
    /// is raised outranks every task, and jobs get the resource in the order of their requests.
    global: bool,
    holder: u32,
    since: Nanos,
    waiting: BTreeSet<Rank>,
    requests: u64,
}

impl Lock {
    pub fn new(protocol: Protocol) -> Self {
        Self {
            protocol,
            ceiling: Urgency::MAX,
            floor: None,
            domain: NONE,
            global: false,
            holder: NONE,
            since: 0,
            waiting: BTreeSet::new(),
            requests: 0,
        }
    }

    pub fn add_user(&mut self, task: &Control) {
        self.global |= self.domain != NONE && self.domain != task.domain;
        self.domain = task.domain;
        match task.level {
            Level::Fixed(urgency) => self.ceiling = self.ceiling.min(urgency),
            Level::Deadline(time) => self.floor = Some(self.floor.unwrap_or(time).min(time)),
        }
    }

    /// The urgency that it lends its holder.
    fn lends(&self) -> Option<Urgency> {
        match (self.protocol, self.waiting.first()) {
            (Protocol::None, _) | (Protocol::Inheritance, None) => None,
            _ if self.global => Some(self.ceiling.min(TOP)),
            (Protocol::Inheritance, Some(&(urgency, ..))) => Some(urgency),
            (Protocol::Ceiling, _) => {
                let floor = self.floor.map(|floor| Level::Deadline(floor).at(self.since));
                Some(self.ceiling.min(floor.unwrap_or(Urgency::MAX)))
            }
        }
    }
}

impl Control {
    /// The rank of a non-preemptive job that has been given a core.
    pub fn uninterrupted(&self) -> Rank {
        (if self.base < TOP { 0 } else { self.rank.0.min(TOP) }, 0, self.rank.2)
    }
}

impl Scheduler {
    /// A job's rank, apart from non-preemption. A raised job goes ahead of its equals.
    pub(super) fn rank(&self, id: u32) -> Rank {
        let task = &self.tasks[id as usize];
        let lent = task.held.iter().filter_map(|&lock| self.locks[lock as usize].lends()).min();
        match lent {
            Some(urgency) if urgency <= task.base => (urgency, 0, id),
            _ => (task.base, task.job.release + 1, id),
        }
    }

    /// Brings a job's rank up to date, and then that of each holder that it waits behind.
    fn rerank(&mut self, mut id: u32) {
        loop {
            let rank = self.rank(id);
            let task = &mut self.tasks[id as usize];
            let old = task.rank;
            if let Phase::Blocked { lock, .. } = task.phase {
                let lock = &mut self.locks[lock as usize];
                if lock.global || rank.0 == old.0 {
                    return;
                }
                task.rank.0 = rank.0;
                lock.waiting.remove(&old);
                lock.waiting.insert(task.rank);
                id = lock.holder;
                continue;
            }
            let keeps_core = task.non_preemptive
                && (task.phase == Phase::Running || old == task.uninterrupted());
            task.rank = rank;
            if keeps_core {
                task.rank = task.uninterrupted();
            }
            let ready = &mut self.domains[task.domain as usize].ready;
            if task.phase == Phase::Ready {
                ready.remove(&old);
                ready.insert(task.rank);
            }
            if task.rank != old {
                self.reconsider(id);
            }
            return;
        }
    }

    /// A running job asks for a resource. Returns whether it has it; if not, it is blocked.
    pub(super) fn lock(&mut self, id: u32, lock: u32, cx: &mut Context<'_>) -> bool {
        let holder = self.locks[lock as usize].holder;
        if holder == NONE {
            self.grant(id, lock, cx.now);
            self.rerank(id);
            return true;
        }
        self.vacate(id, Phase::Blocked { lock, since: cx.now }, cx);
        cx.observer.marked(id as usize, Mark::Blocked, cx.now);
        // After a first deadlock, the chain of holders may never end.
        if self.trouble.is_some() || self.blockers(id).any(|(_, holder)| holder == id) {
            self.trouble.get_or_insert(Trouble::Deadlock(id));
            return false;
        }
        let (urgency, lock) = (self.rank(id).0, &mut self.locks[lock as usize]);
        lock.requests += 1;
        let rank = (if lock.global { 0 } else { urgency }, lock.requests, id);
        self.tasks[id as usize].rank = rank;
        lock.waiting.insert(rank);
        self.rerank(holder);
        false
    }

    /// The resource that a job waits for and its holder, then the same for that holder, and so on.
    fn blockers(&self, id: u32) -> impl Iterator<Item = (u32, u32)> {
        let blocker = |id: u32| match self.tasks[id as usize].phase {
            Phase::Blocked { lock, .. } => Some((lock, self.locks[lock as usize].holder)),
            _ => None,
        };
        std::iter::successors(blocker(id), move |&(_, holder)| blocker(holder))
    }

    fn grant(&mut self, id: u32, lock: u32, now: Nanos) {
        self.tasks[id as usize].held.push(lock);
        let lock = &mut self.locks[lock as usize];
        (lock.holder, lock.since) = (id, now);
    }

    /// Frees a resource if the job holds it. The first job that waits for it gets it at once.
    pub(super) fn unlock(&mut self, id: u32, lock: u32, cx: &mut Context<'_>) {
        if self.locks[lock as usize].holder != id || self.trouble.is_some() {
            return;
        }
        self.tasks[id as usize].held.retain(|&held| held != lock);
        self.locks[lock as usize].holder = NONE;
        if let Some((_, _, next)) = self.locks[lock as usize].waiting.pop_first() {
            let task = &mut self.tasks[next as usize];
            if let Phase::Blocked { since, .. } = task.phase {
                task.job.blocked += cx.now - since;
            }
            self.grant(next, lock, cx.now);
            self.make_ready(next);
        }
        self.rerank(id);
    }

    pub(super) fn unlock_all(&mut self, id: u32, cx: &mut Context<'_>) {
        for index in (0..self.tasks[id as usize].held.len()).rev() {
            self.unlock(id, self.tasks[id as usize].held[index], cx);
        }
    }

    /// A blocked job no longer waits.
    pub(super) fn give_up(&mut self, id: u32, lock: u32) {
        let lock = &mut self.locks[lock as usize];
        lock.waiting.remove(&self.tasks[id as usize].rank);
        let holder = lock.holder;
        self.rerank(holder);
    }
}

impl State {
    #[cold]
    pub(super) fn deadlock(&self, task: u32) -> Fault {
        let name = |id: u32| self.design.task_name(id as usize);
        let (mut waiter, mut steps, mut count) = (task, Vec::new(), 0);
        for (lock, holder) in self.scheduler.blockers(task) {
            count += 1;
            if count <= MAX_NAMED {
                let lock = self.design.resource_name(lock as usize);
                let (waiter, holder) = (name(waiter), name(holder));
                steps.push(format!("`{waiter}` waits for `{lock}`, which `{holder}` holds"));
            }
            waiter = holder;
            if holder == task {
                break;
            }
        }
        if count > MAX_NAMED {
            steps.push(format!("and {} more", count - MAX_NAMED));
        }
        let help = match count {
            1 => "a job cannot lock a resource twice; unlock it first",
            _ => {
                "lock resources in the same order in every task, or use the ceiling protocol on one core"
            }
        };
        self.task_fault(task, format!("deadlock: {}", steps.join("; ")), help)
    }
}
