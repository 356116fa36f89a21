//! A whole run: a kernel, a bridge, mock devices and a pacer.

use crate::device::Device;
use crate::model::{Model, Step};
use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;
use tactus_abi::{Nanos, Packet, Role, Type, Value, ValueRef};
use tactus_channels::{Bridge, Channel, ChannelsReport, Plan, Turn};
use tactus_devices::{Direction, Port};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, Kernel, Limits, NetId, Observer};
use tactus_realtime::{Interrupt, Pacer, Pacing, PacingReport, Speed, Spin, VirtualClock};

pub const SEED: u64 = 42;

pub fn packet(data: impl Into<Vec<u8>>) -> Value {
    Value::Bytes(Packet::new(data).encode())
}

/// A channel with `rx` and `tx`.
pub fn network(name: &str) -> Channel {
    Channel::new(name, Port::frames())
}

/// A channel with this many outputs.
pub fn pins(name: &str, count: usize) -> Channel {
    let pin = |number| Port::signal(format!("o{number}"), Direction::Output, Type::Unsigned(32));
    Channel::new(name, (0..count).map(pin).collect())
}

/// A channel with one input and one output.
pub fn register(name: &str) -> Channel {
    let port = |name, direction| Port::signal(name, direction, Type::Unsigned(32));
    Channel::new(name, vec![port("i", Direction::Input), port("o", Direction::Output)])
}

pub struct Rig {
    pub plan: Plan,
    pub pacing: Pacing,
    pub clock: VirtualClock,
    pub devices: Vec<Device>,
    pub script: Vec<Step>,
    /// Whether the model copies its first port to its second.
    pub echo: bool,
    pub record: Option<PathBuf>,
    pub replay: Option<PathBuf>,
    pub pcap: Option<PathBuf>,
    pub interrupt: Interrupt,
    /// After each of these instants, a pause of that length, and then that speed.
    pub pauses: Vec<(Nanos, Nanos, Speed)>,
    /// The instant, the net and the value of every change.
    pub trace: Vec<(Nanos, usize, Value)>,
    pub end: Nanos,
    pub report: ChannelsReport,
    pub paced: PacingReport,
}

impl Rig {
    pub fn new(channels: impl IntoIterator<Item = Channel>) -> Self {
        let (clock, mut plan) = (VirtualClock::new(20, 0), Plan::default());
        plan.channels = channels.into_iter().collect();
        Self {
            devices: plan.channels.iter().map(|_| Device::new(&clock)).collect(),
            plan,
            pacing: Pacing { spin: Spin::Before(0), ..Pacing::default() },
            clock,
            script: Vec::new(),
            echo: false,
            record: None,
            replay: None,
            pcap: None,
            interrupt: Interrupt::new(),
            pauses: Vec::new(),
            trace: Vec::new(),
            end: 0,
            report: ChannelsReport::default(),
            paced: PacingReport::default(),
        }
    }

    pub fn echoing(channel: Channel) -> Self {
        Self { echo: true, ..Self::new([channel]) }
    }

    /// The instants at which the first port had a value, in whole `unit`s.
    pub fn stamps(&self, unit: Nanos) -> Vec<Nanos> {
        self.trace.iter().filter(|(_, net, _)| *net == 0).map(|(time, ..)| time / unit).collect()
    }

    pub fn kernel(&self) -> Kernel<Model> {
        let (mut design, mut outside) = (Design::new(), Vec::new());
        for channel in &self.plan.channels {
            let instance = design.add(&channel.name, None, channel.structure()).unwrap();
            outside.extend(instance.items().map(|(id, item)| (id, item.clone())));
        }
        let structure = Model::structure(outside.iter().map(|(_, item)| item.clone()), self.echo);
        let model = design.add("model", Some(0), structure).unwrap();
        let inside: Vec<_> = model.items().map(|(id, _)| id).collect();
        for (&(port, ref item), &own) in outside.iter().zip(&inside) {
            let (sink, source) = if item.role == Role::Input { (port, own) } else { (own, port) };
            design.connect(sink, source).unwrap();
        }
        let model = Model::new(self.script.clone(), &self.clock);
        let mut kernel = Kernel::new(design, vec![model], Limits::default());
        inside.into_iter().for_each(|item| _ = kernel.watch(item));
        kernel
    }

    pub fn run(&mut self, stop: Nanos) -> Result<()> {
        let mut kernel = self.kernel();
        let mut pacer =
            Pacer::with_clock(&self.pacing, self.interrupt.clone(), self.clock.clone())?;
        let mut bridge = Bridge::new(self.plan.clone(), &mut kernel, &[])?;
        match &self.replay {
            Some(path) => bridge.replay(path, &kernel)?,
            None => bridge.open(&pacer, |index| Ok(Box::new(self.devices[index].clone())))?,
        }
        if let Some(path) = &self.record {
            bridge.record(File::create(path).unwrap(), path, SEED, &kernel)?;
        }
        if let Some(path) = &self.pcap {
            bridge.capture(&[0], File::create(path).unwrap(), path)?;
        }
        let stop = bridge.recorded_end().map_or(stop, |(end, _)| end.min(stop));
        let ran = self.instants(&mut kernel, &mut bridge, &mut pacer, stop);
        self.end = kernel.now();
        let finished = bridge.finish(&mut pacer, self.end);
        (self.report, self.paced) = (bridge.report(), pacer.report());
        ran.and(finished)
    }

    fn instants(
        &mut self,
        kernel: &mut Kernel<Model>,
        bridge: &mut Bridge<VirtualClock>,
        pacer: &mut Pacer<VirtualClock>,
        stop: Nanos,
    ) -> Result<()> {
        bridge.prime(kernel)?;
        let mut turn = Turn::Instant(0);
        while turn != Turn::Interrupted {
            if let Turn::Instant(instant) = turn {
                let mut tracer = Tracer { bridge, trace: &mut self.trace, instant };
                let ran = kernel.run_instant(instant, &mut tracer);
                ran.map_err(|fault| Error::model(fault.to_string()))?;
                if instant == 0 {
                    pacer.start(0);
                }
                bridge.settled(pacer)?;
                if instant >= stop || (kernel.next_time().is_none() && !bridge.has_inputs()) {
                    return bridge.drain(pacer);
                }
                for &(_, length, speed) in self.pauses.iter().filter(|it| it.0 == instant) {
                    bridge.change_speed(pacer, Speed::MAX, instant)?;
                    self.clock.advance(length);
                    bridge.change_speed(pacer, speed, instant)?;
                }
            }
            let next = kernel.next_time();
            turn = bridge.wait(pacer, kernel, next, stop, Duration::from_millis(100))?;
        }
        Ok(())
    }
}

struct Tracer<'a> {
    bridge: &'a mut Bridge<VirtualClock>,
    trace: &'a mut Vec<(Nanos, usize, Value)>,
    instant: Nanos,
}

impl Observer for Tracer<'_> {
    fn wrote(&mut self, net: NetId, value: ValueRef<'_>) {
        self.bridge.wrote(net, value);
    }

    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.trace.push((self.instant, net.index(), value.to_value()));
        self.bridge.changed(net, value);
    }

    fn updated(&mut self) {
        self.bridge.updated();
    }
}
