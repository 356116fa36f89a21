//! The settings that all channels share, whatever their device.

use tactus_abi::{
    FromText, Nanos, Problem, Readable, Value, from_str_by_text, parse_time, problem,
};
use tactus_devices::{Direction, Port};
use tactus_error::{Error, Result, suggest};

/// The most values that a queue may be given room for.
const LONGEST_QUEUE: usize = 1 << 20;

/// One channel: a device's ports, and how values cross them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The name in messages and reports.
    pub name: String,
    /// The device's ports.
    pub(crate) ports: Vec<Port>,
    /// For each port, whether the simulation uses it. Input on any other is discarded.
    pub(crate) connected: Vec<bool>,
    /// How input is noticed. By default by events, or by polling if the device has no events.
    pub input: Option<InputMode>,
    /// When output is sent. By default packets at evaluate, and signals before time advances.
    pub output: Option<OutputTiming>,
    /// Among the outputs sent before time advances, lower numbers go first. The default is 0.
    pub order: Option<i64>,
    /// How long a signal keeps each value.
    pub hold: Hold,
    /// How many values may wait in each direction. The default is 1,024, but 16 for signals on
    /// their way to a slow device, where a fresh value matters more than an old one.
    pub queue: Option<usize>,
    /// Output signals, by index, and the values that they are left with however the run ends.
    pub safe: Vec<(usize, Value)>,
}

impl Channel {
    /// A channel with every port connected and every setting at its default.
    pub fn new(name: impl Into<String>, ports: Vec<Port>) -> Self {
        Self {
            name: name.into(),
            connected: vec![true; ports.len()],
            ports,
            input: None,
            output: None,
            order: None,
            hold: Hold::Model,
            queue: None,
            safe: Vec::new(),
        }
    }

    /// The device's ports.
    pub fn ports(&self) -> &[Port] {
        &self.ports
    }

    /// Checks the settings against each other and against the ports.
    pub fn check(&self) -> Result<()> {
        if let Some(queue) = self.queue.filter(|queue| !(1..=LONGEST_QUEUE).contains(queue)) {
            return Err(Error::input(format!("a queue cannot hold {queue} values"))
                .help(format!("give 1 to {LONGEST_QUEUE}")));
        }
        if self.order.is_some() && self.output.is_some_and(|at| at != OutputTiming::Advance) {
            return Err(Error::input("`order` applies only to outputs sent before time advances")
                .help("set `output = \"advance\"`, or remove `order`"));
        }
        for (index, value) in &self.safe {
            let port = self.ports.get(*index);
            let Some(port) = port.filter(|port| port.direction == Direction::Output && !port.fifo)
            else {
                return Err(Error::input("only an output signal can have a safe value"));
            };
            if !port.ty.holds(value.as_ref()) {
                let (name, ty) = (&port.name, port.ty);
                return Err(Error::input(format!("the safe value of `{name}` is no {ty}")));
            }
        }
        self.input.map_or(Ok(()), InputMode::check)
    }

    /// Whether the simulation uses any port of this direction.
    pub fn uses(&self, direction: Direction) -> bool {
        let mut ports = self.ports.iter().zip(&self.connected);
        ports.any(|(port, &connected)| connected && port.direction == direction)
    }
}

/// How a channel notices input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum InputMode {
    /// The device wakes the kernel at once.
    Event,
    /// The device is read on a grid with this period, in simulated time.
    Polling(Nanos),
    /// The device is read with a period that follows the interval between inputs.
    Adaptive(Adaptive),
}

impl InputMode {
    /// The polling period when none is given: 1 ms.
    pub const DEFAULT_PERIOD: Nanos = 1_000_000;

    fn check(self) -> Result<()> {
        match self {
            Self::Polling(0) | Self::Adaptive(Adaptive { shortest: 0, .. }) => {
                Err(Error::input("a polling period cannot be 0")
                    .help("give a time such as \"100us\", or use `input = \"event\"`"))
            }
            Self::Adaptive(Adaptive { shortest, longest, .. }) if shortest > longest => {
                let (shortest, longest) = (Readable(shortest), Readable(longest));
                Err(Error::input(format!(
                    "the shortest polling period, {shortest}, is above the longest, {longest}"
                ))
                .help("lower `poll_min`, or raise `poll_max`"))
            }
            Self::Adaptive(Adaptive { kp, ki, kd, .. }) if !(kp + ki + kd).is_finite() => {
                Err(Error::input("a gain of the polling controller is not a finite number")
                    .help("the defaults are `kp = -0.1`, `ki = -0.05` and `kd = 0`"))
            }
            _ => Ok(()),
        }
    }
}

/// A PID controller whose error is the polling period less the interval between inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adaptive {
    /// The proportional gain, -0.1 by default.
    pub kp: f64,
    /// The integral gain, -0.05 by default.
    pub ki: f64,
    /// The derivative gain, 0 by default.
    pub kd: f64,
    /// The shortest period, and the first: 10 us by default.
    pub shortest: Nanos,
    /// The longest period: 10 ms by default.
    pub longest: Nanos,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self { kp: -0.1, ki: -0.05, kd: 0.0, shortest: 10_000, longest: 10_000_000 }
    }
}

/// The phase of an instant in which a channel sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputTiming {
    /// As soon as a process writes.
    Evaluate,
    /// At the end of each delta cycle, so the device sees glitches.
    Update,
    /// Once, when the instant has settled.
    Advance,
}

from_str_by_text!(OutputTiming);

impl FromText for OutputTiming {
    fn from_text(text: &str) -> Result<Self, Problem> {
        match text.trim().to_lowercase().as_str() {
            "evaluate" => Ok(Self::Evaluate),
            "update" => Ok(Self::Update),
            "advance" => Ok(Self::Advance),
            _ => {
                let help = suggest(text, "choices", ["evaluate", "update", "advance"]);
                Err(problem!("`{text}` is not a phase to send in", "{help}"))
            }
        }
    }
}

/// The least wall time for which a device sees each value of a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hold {
    /// As long as the model held it, to within 1 us. A late output then makes up almost no time.
    #[default]
    Model,
    /// As long as the model held it, up to this. A late output can return to its deadlines.
    UpTo(Nanos),
}

impl Hold {
    pub(crate) fn limit(self) -> Nanos {
        match self {
            Self::Model => Nanos::MAX,
            Self::UpTo(limit) => limit,
        }
    }
}

from_str_by_text!(Hold);

impl FromText for Hold {
    fn from_text(text: &str) -> Result<Self, Problem> {
        if text.trim().eq_ignore_ascii_case("model") {
            return Ok(Self::Model);
        }
        parse_time(text).map(Self::UpTo).map_err(|problem| problem.extend_fix(", or give `model`"))
    }
}

/// Channels whose outputs of one instant must reach their devices close together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subset {
    /// The name in messages and reports.
    pub name: String,
    /// The channels' indices.
    pub channels: Vec<usize>,
    /// The most wall time from the first one's trigger to the last one's.
    pub window: Nanos,
}
