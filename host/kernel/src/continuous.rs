//! Signals that move between instants, and the methods that bring them up to date.

use crate::agenda::{Alarm, Waits};
use crate::effects::{Batch, invalid};
use crate::state::State;
use crate::{Failure, NetId, Observer};
use tactus_abi::packed::{Effect, MAX_IDS, Run, Update};
use tactus_abi::{Edge, Grid, ItemKind, Nanos, Period, Role, Type, ValueRef};

#[derive(Default)]
pub(crate) struct Continuous {
    /// The methods that run whenever time has advanced, in rising order.
    pub followers: Vec<u32>,
    /// Whether they are running.
    is_refreshing: bool,
    /// The nets whose waiting processes wake when all have run.
    announced: Vec<u32>,
    /// The instants that an observer wants while there are followers, and their timer.
    samples: Option<(Grid, u32)>,
}

/// The observer of a refresh. As a type of its own, it leaves the code of other rounds as it is.
pub(crate) struct Refreshing<'a, O>(pub &'a mut O);

impl<O: Observer> Observer for Refreshing<'_, O> {
    fn wrote(&mut self, net: NetId, value: ValueRef<'_>) {
        self.0.wrote(net, value);
    }

    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.0.changed(net, value);
    }

    fn shown(&mut self, net: NetId, value: ValueRef<'_>) {
        self.0.shown(net, value);
    }
}

impl State {
    pub fn follow(&mut self, process: u32) -> Result<(), Failure> {
        if self.agenda.processes[process as usize].after_run != Waits::Static {
            return Err(invalid("a `follow` of a process that is no method"));
        }
        if let Err(place) = self.continuous.followers.binary_search(&process) {
            self.continuous.followers.insert(place, process);
            self.plan_sample();
        }
        Ok(())
    }

    pub fn sample_every(&mut self, period: Period) {
        let old = self.continuous.samples.map(|(_, timer)| timer);
        let timer = old.unwrap_or_else(|| self.agenda.timers.add(Alarm::Sample));
        self.continuous.samples = Some((period.grid(0), timer));
        self.plan_sample();
    }

    #[cold]
    pub fn plan_sample(&mut self) {
        if let Some((grid, timer)) = &mut self.continuous.samples
            && !self.continuous.followers.is_empty()
        {
            while grid.instant() <= self.now {
                grid.advance();
            }
            self.agenda.timers.set(*timer, grid.instant());
        }
    }

    /// Queues the followers, for a delta cycle of their own.
    pub fn begin_refresh(&mut self, time: Nanos) {
        (self.now, self.agenda.due) = (time, time);
        self.delta += 1;
        self.continuous.is_refreshing = true;
        for &process in &self.continuous.followers {
            if self.agenda.processes[process as usize].waits == Waits::Static {
                self.agenda.queue(process, Run::STATIC);
            }
        }
    }

    pub fn end_refresh(&mut self) {
        self.continuous.is_refreshing = false;
        for net in self.continuous.announced.drain(..) {
            self.nets.nets[net as usize].fire(Edge::Changed, &mut self.agenda);
        }
    }

    pub fn show(
        &mut self,
        batch: &Batch<'_>,
        process: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let (slot, item) = self.resolve(batch, process, effect.operand % MAX_IDS)?;
        let is_own = item.kind == ItemKind::Signal && item.role != Role::Input;
        if !(is_own && item.ty == Type::F64 && self.continuous.is_refreshing) {
            return Err(invalid("a `show` outside a refresh, or of no f64 signal of its own"));
        }
        let is_announced = effect.operand & Effect::ANNOUNCE != 0;
        self.continuous.announced.extend(is_announced.then_some(slot.net));
        // Only an announcement counts as a change in the instant's first delta cycle.
        let (delta, word) = (self.delta + u64::from(is_announced), effect.payload);
        let net = &mut self.nets.nets[slot.net as usize];
        (net.value, net.next) = (word, word);
        for reader in &mut self.nets.readers[net.readers.start as usize..net.readers.end as usize] {
            self.agenda.links[reader.link as usize].set(reader, Update::SET, delta, word);
        }
        if net.writes_watched {
            observer.wrote(NetId(slot.net), ValueRef::Word(word));
        }
        if net.watched {
            observer.shown(NetId(slot.net), ValueRef::Word(word));
        }
        Ok(())
    }
}
