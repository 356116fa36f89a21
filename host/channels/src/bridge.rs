//! Joins a kernel to its devices, or to a recording of them.

use crate::hub::Hub;
use crate::inbox::Inlet;
use crate::journal::Journal;
use crate::pcap::Capture;
use crate::record::{Recorder, Source};
use crate::replay::Replay;
use crate::wiring::{Route, Wiring};
use crate::{ChannelsReport, Plan, Turn};
use std::fs::File;
use std::path::Path;
use std::time::Duration;
use tactus_abi::{Nanos, ValueRef};
use tactus_devices::{Backend, Direction};
use tactus_error::Result;
use tactus_kernel::{ItemId, Kernel, NetId, Observer};
use tactus_realtime::{Clock, Pacer, Speed, SystemClock, Wake};

/// How many packets may wait in the kernel for room in a FIFO. The rest stay in their channel.
const BACKLOG: usize = 64;

/// The outside of a run: its devices or their recording, and the files that keep its input.
///
/// 1. [`open`](Self::open) the devices, or [`replay`](Self::replay) a recording.
/// 2. [`prime`](Self::prime) the kernel, run instant 0 with the bridge as its observer, start the
///    pacer, and call [`settled`](Self::settled).
/// 3. For each later instant, [`wait`](Self::wait), run it in the same way, and call `settled`.
/// 4. [`drain`](Self::drain) if all went well, and then [`finish`](Self::finish).
///
/// Every call needs the same kernel and the same pacer. Dropping the bridge drives the safe values
/// if `finish` has not.
pub struct Bridge<C: Clock = SystemClock> {
    plan: Plan,
    wiring: Wiring,
    /// The inputs that come from no device.
    driven: Vec<Source>,
    hub: Option<Hub<C>>,
    replay: Option<Replay>,
    journal: Journal,
    /// The instant that is being run, or was last.
    instant: Nanos,
}

impl<C: Clock + Clone> Bridge<C> {
    /// Finds the plan's channels in a kernel that has not yet run. It touches no device.
    ///
    /// `driven` lists the free inputs that [`input`](Self::input) will be called for.
    pub fn new<E>(mut plan: Plan, kernel: &mut Kernel<E>, driven: &[ItemId]) -> Result<Self> {
        let wiring = Wiring::new(&mut plan, kernel, driven)?;
        plan.check()?;
        let (driven, journal) =
            (driven.iter().copied().map(Source::from).collect(), Journal::default());
        Ok(Self { plan, wiring, driven, hub: None, replay: None, journal, instant: 0 })
    }

    /// Lists the free inputs that [`set`](Self::set) may be called for. It comes before
    /// [`record`](Self::record).
    pub fn allow_setting(&mut self, items: &[ItemId]) {
        self.driven.extend(items.iter().map(|&item| Source { by_hand: true, item }));
    }

    /// Calls `open` with each channel's index, for its device. If one fails, those before it are
    /// left at their safe values.
    ///
    /// It starts a thread for each back end that may block.
    pub fn open(
        &mut self,
        pacer: &Pacer<C>,
        open: impl FnMut(usize) -> Result<Box<dyn Backend + Send>>,
    ) -> Result<()> {
        self.hub = Some(Hub::open(&self.plan, pacer, open)?);
        Ok(())
    }

    /// Checks the recording at `path`, and takes all input from it. Output goes nowhere.
    pub fn replay<E>(&mut self, path: &Path, kernel: &Kernel<E>) -> Result<()> {
        let needed: Vec<_> = self.input_items().collect();
        self.replay = Some(Replay::open(path, kernel.design(), &needed)?);
        Ok(())
    }

    /// Keeps all input in the empty `file`, which is at `path`, with the run's `seed`.
    pub fn record<E>(
        &mut self,
        file: File,
        path: &Path,
        seed: u64,
        kernel: &Kernel<E>,
    ) -> Result<()> {
        let replayed = self.replay.iter().flat_map(Replay::sources);
        let all = self.input_items().map(Source::from).chain(self.driven.clone()).chain(replayed);
        self.journal.recorder = Some(Recorder::start(file, path, seed, kernel.design(), all)?);
        Ok(())
    }

    /// Saves the Ethernet frames of these `channels`, both ways, in the empty `file` at `path`.
    pub fn capture(&mut self, channels: &[usize], file: File, path: &Path) -> Result<()> {
        let index = self.journal.captures.len();
        self.journal.captures.push(Capture::start(file, path)?);
        for &channel in channels {
            let ports = self.plan.channels[channel].ports.iter().zip(&self.wiring.items[channel]);
            for (_, &item) in ports.filter(|(port, _)| port.ethernet) {
                self.journal.tapped.entry(item).or_default().push(index);
            }
        }
        Ok(())
    }

    /// The channels, with the ports that are in use marked.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Whether input can still wake a simulation that has nothing left to do.
    #[inline]
    pub fn has_inputs(&self) -> bool {
        self.replay.is_some() || self.hub.as_ref().is_some_and(Hub::has_inputs)
    }

    /// In a replay, the instant at which the run must end, and whether the recorded run ended
    /// there. If not, the recording was cut off.
    pub fn recorded_end(&self) -> Option<(Nanos, bool)> {
        self.replay.as_ref().map(|replay| (replay.end(), replay.is_whole()))
    }

    /// In a replay, the next instant that has input.
    #[inline]
    pub fn next_recorded(&self) -> Option<Nanos> {
        self.replay.as_ref().and_then(Replay::next_instant)
    }

    /// Gives the kernel the input of instant 0, and takes the start values of its outputs.
    pub fn prime<E>(&mut self, kernel: &mut Kernel<E>) -> Result<()> {
        let Some(hub) = &mut self.hub else { return self.play(kernel) };
        for (channel, port) in self.plan.ports(Direction::Output) {
            if let Some(value) = kernel.value(self.wiring.items[channel][port]) {
                hub.start_value(channel, port, value);
            }
        }
        hub.prime(&mut Gate { kernel, wiring: &self.wiring, journal: &mut self.journal })?;
        self.journal.check()
    }

    /// Serves the devices until an instant is due: `next`, the `stop` time, or an earlier one that
    /// input makes. Both must be after the last instant. The kernel then has that instant's input.
    ///
    /// It gives [`Turn::Early`] after `at_most`, unless a deadline is near by then.
    #[inline]
    pub fn wait<E>(
        &mut self,
        pacer: &mut Pacer<C>,
        kernel: &mut Kernel<E>,
        next: Option<Nanos>,
        stop: Nanos,
        at_most: Duration,
    ) -> Result<Turn> {
        if let Some(hub) = &mut self.hub {
            let mut gate = Gate { kernel, wiring: &self.wiring, journal: &mut self.journal };
            let turn = hub.wait(pacer, next, stop, at_most, &mut gate)?;
            if let Turn::Instant(instant) = turn {
                self.instant = instant;
            }
            return self.journal.check().map(|()| turn);
        }
        let instant = [next, self.next_recorded()].into_iter().flatten().fold(stop, Nanos::min);
        match pacer.wait_at_most(instant, at_most)? {
            Wake::Early => Ok(Turn::Early),
            Wake::Interrupted => Ok(Turn::Interrupted),
            Wake::Due => {
                self.instant = instant;
                self.play(kernel).map(|()| Turn::Instant(instant))
            }
        }
    }

    /// As [`Kernel::input`], for the instant that is due, so that the value is recorded too.
    #[inline]
    pub fn input<E>(
        &mut self,
        kernel: &mut Kernel<E>,
        item: ItemId,
        value: ValueRef<'_>,
    ) -> Result<(), String> {
        self.journal.offer(kernel, self.instant, item.into(), value)
    }

    /// The same for a value that a user sets during the run.
    pub fn set<E>(
        &mut self,
        kernel: &mut Kernel<E>,
        item: ItemId,
        value: ValueRef<'_>,
    ) -> Result<(), String> {
        self.journal.offer(kernel, self.instant, Source { by_hand: true, item }, value)
    }

    /// Sends the output that waits for its time, and goes on from the simulated `time` at `speed`.
    pub fn change_speed(&mut self, pacer: &mut Pacer<C>, speed: Speed, time: Nanos) -> Result<()> {
        self.drain(pacer)?;
        pacer.change_speed(speed, time);
        if let Some(hub) = &mut self.hub {
            hub.retime(pacer, self.plan.lead, time);
        }
        Ok(())
    }

    /// The instant has been run. Its remaining outputs go now, unless it was computed early.
    #[inline]
    pub fn settled(&mut self, pacer: &mut Pacer<C>) -> Result<()> {
        self.hub.as_mut().map_or(Ok(()), |hub| hub.settled(pacer))?;
        if let Some(recorder) = &mut self.journal.recorder {
            recorder.reached(self.instant, pacer.now())?;
        }
        self.journal.check()
    }

    /// Waits for the last instant's wall time, and sends what is still queued. Full devices get a
    /// second to take it, and a stream its `max_wait`.
    pub fn drain(&mut self, pacer: &mut Pacer<C>) -> Result<()> {
        self.hub.as_mut().map_or(Ok(()), |hub| hub.drain(pacer))
    }

    /// Drives the safe values at once, collects the devices' counts, and completes the files of a
    /// run that ended at `end`. A device that fails does not keep the others from their safe values.
    pub fn finish(&mut self, pacer: &mut Pacer<C>, end: Nanos) -> Result<()> {
        let closed = self.hub.as_mut().map_or(Ok(()), |hub| hub.close(pacer));
        closed.and(self.journal.finish(end))
    }

    /// The figures so far. The devices' own counts come in with [`finish`](Self::finish).
    pub fn report(&self) -> ChannelsReport {
        self.hub.as_ref().map(Hub::report).unwrap_or_default()
    }

    fn input_items(&self) -> impl Iterator<Item = ItemId> {
        self.plan.ports(Direction::Input).map(|(channel, port)| self.wiring.items[channel][port])
    }

    #[inline]
    fn play<E>(&mut self, kernel: &mut Kernel<E>) -> Result<()> {
        let (instant, journal) = (self.instant, &mut self.journal);
        if let Some(replay) = &mut self.replay {
            replay.deliver(instant, |from, value| journal.enter(kernel, instant, from, value))?;
        }
        journal.check()
    }

    #[inline]
    fn send(&mut self, net: NetId, value: ValueRef<'_>, wanted: impl Fn(&&Route) -> bool) {
        for &Route { channel, port, .. } in self.wiring.routes(net).iter().filter(wanted) {
            if let Some(hub) = &mut self.hub {
                hub.output(channel, port, value);
            }
            self.journal.tap(self.instant, self.wiring.items[channel][port], value);
        }
    }
}

impl<C: Clock + Clone> Observer for Bridge<C> {
    #[inline]
    fn wrote(&mut self, net: NetId, value: ValueRef<'_>) {
        self.send(net, value, |route| route.on_write);
    }

    #[inline]
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.send(net, value, |route| route.on_change);
    }

    #[inline]
    fn updated(&mut self) {
        if let Some(hub) = &mut self.hub {
            hub.updated();
        }
    }
}

/// Lets the devices' input into the kernel.
struct Gate<'a, E> {
    kernel: &'a mut Kernel<E>,
    wiring: &'a Wiring,
    journal: &'a mut Journal,
}

impl<E> Inlet for Gate<'_, E> {
    #[inline]
    fn has_room(&self, channel: usize, port: usize) -> bool {
        self.kernel.backlog(self.wiring.items[channel][port]) < BACKLOG
    }

    #[inline]
    fn put(&mut self, instant: Nanos, channel: usize, port: usize, value: ValueRef<'_>) {
        self.journal.enter(self.kernel, instant, self.wiring.items[channel][port].into(), value);
    }
}
