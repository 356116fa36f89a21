//! The part of a run that has devices, a recording, a replay or a remote.

use super::files::Inputs;
use super::steering::{Course, LISTEN, Steering};
use super::{GLANCE, Run};
use crate::Simulation;
use crate::channels::ChannelSpec;
use std::path::PathBuf;
use tactus_abi::Nanos;
use tactus_channels::{Bridge, Turn};
use tactus_error::{Error, Result};
use tactus_expect::Ending;
use tactus_files::OutputFile;
use tactus_realtime::Pacer;

/// A bridge with no device open, and the files that it will write.
pub(super) struct Outside {
    bridge: Box<Bridge>,
    recording: Option<OutputFile>,
    /// Each with its channels.
    captures: Vec<(OutputFile, Vec<usize>)>,
}

impl Outside {
    /// Checks the recording and the files. A run that needs no bridge gets none, and pays nothing.
    pub fn prepare(simulation: &mut Simulation, inputs: Option<&Inputs>) -> Result<Option<Self>> {
        let Simulation { engine, settings, channels, plan, remote, .. } = simulation;
        let kernel = &mut engine.kernel;
        let mut captures = Vec::new();
        for (index, spec) in channels.iter().enumerate() {
            captures.extend(spec.pcap.as_ref().map(|path| (path, vec![index])));
        }
        if let Some(path) = &settings.pcap_file {
            let all: Vec<_> = (0..channels.len()).filter(|&it| channels[it].has_frames()).collect();
            if all.is_empty() {
                return Err(Error::input("no channel has Ethernet frames to save as pcap").help(
                    "add an `ethernet` or `tap` channel, or keep any input with `--record`",
                ));
            }
            captures.push((path, all));
        }
        let has_recording = settings.record_file.is_some() || settings.replay_file.is_some();
        if channels.is_empty() && !has_recording && remote.is_none() {
            return Ok(None);
        }
        if kernel.now() > 0 || kernel.activations() > 0 {
            return Err(Error::input(
                "a run with channels, a recording or a remote must start at time 0",
            )
            .help("build the simulation again, and do not step it first"));
        }
        let driven = inputs.map(Inputs::driven).unwrap_or_default();
        let mut bridge = Box::new(Bridge::new(plan.clone(), kernel, &driven)?);
        if let Some(remote) = remote {
            bridge.allow_setting(remote.items());
        }
        if let Some(path) = &settings.replay_file {
            bridge.replay(path, kernel)?;
        }
        let reserve = |(path, channels): (&PathBuf, _)| Ok((OutputFile::reserve(path)?, channels));
        Ok(Some(Self {
            bridge,
            recording: settings.record_file.as_deref().map(OutputFile::reserve).transpose()?,
            captures: captures.into_iter().map(reserve).collect::<Result<_>>()?,
        }))
    }

    /// Opens and closes the devices for which that has no effect.
    pub fn probe(simulation: &Simulation) -> Result<()> {
        let is_live = simulation.settings.replay_file.is_none();
        let mut harmless = simulation.channels.iter().filter(|spec| is_live && spec.is_harmless);
        harmless.try_for_each(ChannelSpec::try_open)
    }

    /// Opens the devices, unless a replay stands in for them. It changes no output file.
    pub fn open(&mut self, simulation: &Simulation, pacer: &Pacer) -> Result<()> {
        if simulation.settings.replay_file.is_some() || simulation.channels.is_empty() {
            return Ok(());
        }
        let mut current = &simulation.channels[0];
        let opened = self.bridge.open(pacer, |index| {
            current = &simulation.channels[index];
            (current.open)(&|| pacer.is_interrupted())
        });
        opened.map_err(|error| current.name.locate(error))
    }

    /// Empties the files, and starts their writers.
    pub fn start(self, simulation: &Simulation) -> Result<Box<Bridge>> {
        let (mut bridge, seed) = (self.bridge, simulation.settings.seed);
        if let Some(file) = &self.recording {
            bridge.record(file.begin()?, file.path(), seed, &simulation.engine.kernel)?;
        }
        for (file, channels) in &self.captures {
            bridge.capture(channels, file.begin()?, file.path())?;
        }
        Ok(bridge)
    }
}

impl Run<'_> {
    /// As [`all_instants`](Self::all_instants), for a run whose tracer has a bridge.
    pub(super) fn all_bridged_instants(&mut self) -> Result<Ending> {
        let recorded = self.bridge().recorded_end().map(|(end, _)| end.min(Nanos::MAX - 1));
        let is_shorter = recorded.is_some_and(|recorded| self.end.is_none_or(|end| recorded < end));
        if is_shorter {
            self.end = recorded;
        }
        let stop = self.end.unwrap_or(Nanos::MAX);
        let bridge = self.tracer.bridge.as_mut().expect(BRIDGED);
        bridge.prime(&mut self.simulation.engine.kernel)?;
        self.instant(0)?;
        self.pacer.end_at(stop);
        self.pacer.start(0);
        let speed = self.pacer.pacing().speed;
        let mut steering = self.simulation.remote.clone().map(|it| Steering::new(it, speed));
        let glance = if steering.is_some() { LISTEN } else { GLANCE };
        let ending = loop {
            self.tracer.bridge.as_mut().expect(BRIDGED).settled(&mut self.pacer)?;
            match self.next() {
                Err(Ending::Idle) if self.bridge().has_inputs() => {}
                Err(Ending::Idle) if steering.as_ref().is_some_and(Steering::has_inputs) => {}
                Err(Ending::StopTime) if is_shorter => break Ending::Replayed,
                Err(ending) => break ending,
                Ok(_) => {}
            }
            let mut next = self.or_check(self.work());
            if let Some(steering) = &mut steering {
                match steering.course(self, next)? {
                    Course::Toward(time) => next = time,
                    Course::Held => continue,
                    Course::Interrupted => return Ok(Ending::Interrupted),
                }
            }
            let next = Some(next).filter(|&time| time < Nanos::MAX);
            let bridge = self.tracer.bridge.as_mut().expect(BRIDGED);
            match bridge.wait(
                &mut self.pacer,
                &mut self.simulation.engine.kernel,
                next,
                stop,
                glance,
            )? {
                Turn::Instant(time) => {
                    if let Some(steering) = &mut steering {
                        steering.begin(self, time);
                    }
                    self.instant(time)?;
                }
                Turn::Early => self.look_now(),
                Turn::Interrupted => return Ok(Ending::Interrupted),
            }
            self.show_progress();
        };
        self.tracer.bridge.as_mut().expect(BRIDGED).drain(&mut self.pacer).map(|()| ending)
    }

    pub(super) fn bridge(&self) -> &Bridge {
        self.tracer.bridge.as_ref().expect(BRIDGED)
    }
}

const BRIDGED: &str = "only a run with a bridge comes here";
