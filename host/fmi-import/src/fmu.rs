//! An FMU as the kernel sees it, from loading through initialisation.

use crate::cosimulation::CoSimulation;
use crate::exchange::Exchange;
use crate::instance::Instance;
use crate::library::Logger;
use crate::model::{Configured, unusable};
use crate::ports::{Ports, SHOW, STEP};
use tactus_abi::packed::{Effect, Reply, Round, Run};
use tactus_abi::{Nanos, Structure};
use tactus_error::{Error, ErrorKind, Result};
use tactus_kernel::{Evaluator, Failure};

/// Initialisation lasts until the inputs have been still for this many delta cycles, so that an FMU
/// starts from the values that the models before it give.
const QUIET_DELTAS: u32 = 8;

/// One instance of an FMU. Dropping it ends the instance, and removes its unpacked files.
pub struct Fmu {
    configured: Configured,
    stop_time: Option<Nanos>,
    ports: Ports,
    instance: Option<Instance>,
    phase: Phase,
}

enum Phase {
    Instantiated,
    /// With the number of delta cycles still to wait.
    Initializing(u32),
    CoSimulation(CoSimulation),
    Exchange(Box<Exchange>),
}

/// A time on both axes: the kernel's, and the FMU's, which is exact where that one is rounded.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub instant: Nanos,
    pub time: f64,
}

impl Point {
    pub const NEVER: Self = Self { instant: Nanos::MAX, time: f64::INFINITY };

    pub fn at(instant: Nanos, start_time: f64) -> Self {
        Self { instant, time: start_time + instant as f64 / 1e9 }
    }

    /// The point of one of the FMU's times, but no sooner than the instant `earliest`.
    pub fn of(time: f64, start_time: f64, earliest: Nanos) -> Self {
        Self { instant: (((time - start_time) * 1e9).round() as Nanos).max(earliest), time }
    }

    /// The time event that an FMU has announced at this point, unless it is in the past.
    pub fn next_event(self, time: Option<f64>, start_time: f64) -> Self {
        let time = time.filter(|&time| time > self.time);
        time.map_or(Self::NEVER, |time| Self::of(time, start_time, self.instant.saturating_add(1)))
    }
}

impl Fmu {
    /// The evaluator, and the structure of its instance. No step goes across `stop_time`.
    pub fn new(configured: Configured, stop_time: Option<Nanos>) -> (Self, Structure) {
        let (ports, structure) = Ports::new(&configured);
        (
            Self { configured, stop_time, ports, instance: None, phase: Phase::Instantiated },
            structure,
        )
    }

    /// Unpacks the FMU and runs its native code, with all the rights of this process.
    /// `is_verbose` turns on its own debug log.
    pub fn load(&mut self, name: &str, logger: Logger, is_verbose: bool) -> Result<()> {
        let instance = Instance::new(&self.configured, name, logger, is_verbose);
        // Nothing has run yet, so even the FMU's own refusal means a bad file or setting.
        let instance = instance.map_err(|error| match error.kind() {
            ErrorKind::Model => {
                error.fix().into_iter().fold(Error::input(error.message()), Error::help)
            }
            _ => error,
        });
        self.instance =
            Some(instance.map_err(|error| unusable(&self.configured.model.path, error))?);
        Ok(())
    }

    /// Gives the next instant at which input may come, once the last such one has been reached.
    /// An FMU that steps ahead of the kernel ends its step there.
    pub fn expect_input(&mut self, instant: Nanos) {
        self.ports.expected = [self.ports.expected[1], instant];
    }

    fn run(&mut self, round: &Round<'_>) -> Result<()> {
        let Self { configured, ports, phase, .. } = self;
        let instance =
            self.instance.as_mut().ok_or_else(|| Error::input("the FMU is not loaded"))?;
        let (now, options) = (round.time, &configured.options);
        ports.take_in(round);
        if round.runs.iter().any(|run| Run::decode(run).process == SHOW) {
            match phase {
                Phase::Exchange(exchange) => return exchange.show(instance, ports, now),
                _ => ports.emit(Effect::FOLLOW, SHOW, 0, 0),
            }
        }
        if let Phase::Instantiated = phase {
            instance.begin_initialization(options.start_time, options.tolerance)?;
            *phase = Phase::Initializing(if ports.has_inputs() { QUIET_DELTAS } else { 0 });
        }
        let next = match phase {
            Phase::CoSimulation(cosimulation) => cosimulation.run(instance, ports, now)?,
            Phase::Exchange(exchange) => exchange.run(instance, ports, now)?,
            Phase::Initializing(left) if *left > 0 || ports.has_changes() => {
                if ports.has_changes() || *left == QUIET_DELTAS {
                    *left = QUIET_DELTAS;
                    ports.set_inputs(instance)?;
                    ports.write_outputs(instance)?;
                }
                *left -= 1;
                Some(now)
            }
            _ if options.is_exchange => {
                ports.end_initialization(instance)?;
                let (exchange, next) = Exchange::start(configured, instance, ports)?;
                *phase = Phase::Exchange(Box::new(exchange));
                next
            }
            _ => {
                ports.end_initialization(instance)?;
                let mut cosimulation = CoSimulation::new(configured, self.stop_time);
                let next = cosimulation.start(instance, ports)?;
                *phase = Phase::CoSimulation(cosimulation);
                next
            }
        };
        match next {
            Some(next) => ports.wake_after((next < Nanos::MAX).then(|| next - now)),
            None => ports.emit(Effect::STOP, STEP, 0, 0),
        }
        Ok(())
    }
}

impl Evaluator for Fmu {
    #[inline(never)]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.run(round).map_err(|error| {
            error.fix().into_iter().fold(Failure::new(error.message()), Failure::help)
        })?;
        Ok(self.ports.reply())
    }
}
