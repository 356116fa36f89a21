//! Steers a run from another thread.

use super::view;
use crate::{Simulation, Summary};
use std::collections::VecDeque;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tactus_abi::{Bounds, Item, Nanos, Printable, Value, ValueRef, nanos};
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use tactus_kernel::ItemId;
use tactus_realtime::Speed;
use tactus_report::Capture;

/// How many commands may wait for the run.
const MAX_WAITING: usize = 256;

/// Sets the free inputs of a run, pauses it, steps it and changes its speed. Clones share one run.
///
/// The run never waits for a remote. It takes commands in their order, between two instants.
#[derive(Clone, Debug)]
pub struct Remote(pub(super) Arc<Shared>);

/// What a [`Remote`] asks of its run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// Gives the free input of this name a value, written as in a stimulus, in an instant of its
    /// own. It takes effect during a pause too, and a recording keeps it.
    Set(String, String),
    /// Holds time still.
    Pause,
    /// Lets time go on. A pause does not count as lateness.
    Resume,
    /// Runs the next instant, and pauses.
    Step,
    /// Runs this much simulated time unpaced, and pauses.
    Advance(Duration),
    /// Changes the speed from now on.
    Speed(Speed),
    /// Ends the run as an interrupt does.
    Stop,
}

/// Where a run is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// Whether time moves.
    pub state: State,
    /// The simulated time, which may lie between two instants.
    pub time: Duration,
    /// The speed at which it runs, or will after a pause.
    pub speed: Speed,
    /// The value of each of [`Remote::inputs`]. A FIFO and an event have none.
    pub values: Vec<Option<Value>>,
    /// Why the kernel refused the latest [`Command::Set`], if it did.
    pub refusal: Option<String>,
    /// How many commands the run has not taken yet, as during a long step.
    pub waiting: usize,
}

/// Whether a run's time moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It has not reached its first instant.
    Starting,
    /// It runs at its speed.
    Running,
    /// It runs until a step is done.
    Stepping,
    /// It waits for a command.
    Paused,
    /// It is over.
    Ended,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Starting => "starting",
            Self::Running => "running",
            Self::Stepping => "stepping",
            Self::Paused => "paused",
            Self::Ended => "ended",
        })
    }
}

#[derive(Debug)]
pub(super) struct Shared {
    pub inputs: Vec<(String, Item)>,
    pub items: Vec<ItemId>,
    ranges: Vec<Option<Bounds>>,
    /// The names of the parameters, which a user may take for inputs.
    parameters: Vec<String>,
    pub orders: Mutex<VecDeque<Order>>,
    /// How many orders have been given, and how many times the status has been asked for.
    pub given: AtomicU64,
    pub asked: AtomicU64,
    pub latest: Mutex<Latest>,
    capture: Capture,
    stop_time: Option<Duration>,
    is_recorded: bool,
    no_input: Option<Error>,
    no_pause: Option<Error>,
}

/// A command that has been checked.
#[derive(Debug)]
pub(super) enum Order {
    Set(ItemId, Value),
    Pause,
    Resume,
    Step,
    Advance(Nanos),
    Speed(Speed),
    Stop,
}

#[derive(Debug)]
pub(super) struct Latest {
    pub status: Status,
    /// The figures, until a page has been given them.
    pub summary: Option<Summary>,
    /// The counts of orders and of questions that this answers.
    pub done: u64,
    pub answered: u64,
}

impl Simulation {
    /// A remote for the next [`run`](Self::run), which must start at time 0.
    ///
    /// If there is a free input, that run does not end when it has nothing left to do.
    pub fn remote(&mut self) -> Remote {
        let remote = self.remote.take().unwrap_or_else(|| Remote::new(self));
        self.capture = Some(remote.0.capture.clone());
        self.remote.insert(remote).clone()
    }
}

impl Remote {
    fn new(simulation: &Simulation) -> Self {
        let (design, settings) = (simulation.engine.kernel.design(), &simulation.settings);
        let models = design.instances().iter().filter(|instance| instance.evaluator.is_some());
        let ports = models.flat_map(|instance| instance.ports());
        let (items, inputs): (Vec<_>, _) = (ports.filter(|&(id, _)| design.is_free(id)))
            .map(|(id, port)| (id, (simulation.engine.name_of(id), port.clone())))
            .unzip();
        let is_replay = settings.replay_file.is_some();
        let no_input = is_replay.then(|| {
            Error::input("a replay takes all its input from the recording")
                .help("run without `--replay` to set inputs")
        });
        let guarded = simulation.plan.channels.iter().find(|it| !is_replay && !it.safe.is_empty());
        let no_pause = guarded.map(|channel| {
            let name = &channel.name;
            Error::input(format!("a pause would hold channel `{name}` away from its safe values"))
                .help("stop the run, or record it and step through the replay")
        });
        let value = |&item| simulation.engine.kernel.value(item).map(ValueRef::to_value);
        let status = Status {
            state: State::Starting,
            time: simulation.now(),
            speed: settings.pacing.speed,
            values: items.iter().map(value).collect(),
            refusal: None,
            waiting: 0,
        };
        let models = design.instances().iter().zip(&simulation.engine.origins);
        let parameters = models.flat_map(|(instance, origin)| {
            origin
                .parameters
                .iter()
                .map(|parameter| format!("{}.{}", instance.name, parameter.name))
        });
        Self(Arc::new(Shared {
            inputs,
            ranges: items.iter().map(|&id| simulation.engine.range(id).cloned()).collect(),
            parameters: parameters.collect(),
            items,
            orders: Mutex::new(VecDeque::with_capacity(MAX_WAITING)),
            given: AtomicU64::new(0),
            asked: AtomicU64::new(0),
            latest: Mutex::new(Latest { status, summary: None, done: 0, answered: 0 }),
            capture: Capture::default(),
            stop_time: settings.stop_time,
            is_recorded: settings.record_file.is_some(),
            no_input,
            no_pause,
        }))
    }

    /// The name and the declaration of each input and line of a model that nothing else drives.
    pub fn inputs(&self) -> &[(String, Item)] {
        &self.0.inputs
    }

    /// The least and the greatest value that the input at `index` of [`inputs`](Self::inputs) takes,
    /// where its model declares them.
    pub fn range(&self, index: usize) -> (Option<&Value>, Option<&Value>) {
        let range = self.0.ranges.get(index).and_then(Option::as_ref);
        range.map_or((None, None), |range| (range.min.as_ref(), range.max.as_ref()))
    }

    /// The run's last instant, if it has one.
    pub fn stop_time(&self) -> Option<Duration> {
        self.0.stop_time
    }

    /// Whether a recording keeps what is set.
    pub fn is_recorded(&self) -> bool {
        self.0.is_recorded
    }

    /// Fails with the reason if this run takes no [`Command::Set`].
    pub fn can_set(&self) -> Result<()> {
        self.0.no_input.clone().map_or(Ok(()), Err)
    }

    /// Fails with the reason if this run cannot be paused or stepped.
    pub fn can_pause(&self) -> Result<()> {
        self.0.no_pause.clone().map_or(Ok(()), Err)
    }

    /// Checks a command and leaves it for the run. At most 256 can wait.
    pub fn send(&self, command: Command) -> Result<()> {
        let order = match command {
            Command::Set(name, text) => self.can_set().and_then(|()| self.set(&name, &text))?,
            Command::Pause => self.can_pause().map(|()| Order::Pause)?,
            Command::Step => self.can_pause().map(|()| Order::Step)?,
            Command::Advance(time) => self.can_pause().map(|()| Order::Advance(nanos(time)))?,
            Command::Resume => Order::Resume,
            Command::Speed(speed) => Order::Speed(speed),
            Command::Stop => Order::Stop,
        };
        if lock(&self.0.latest).status.state == State::Ended {
            return Err(Error::input("the run has ended").help("start another"));
        }
        let mut orders = lock(&self.0.orders);
        if orders.len() >= MAX_WAITING {
            return Err(Error::input(format!("{MAX_WAITING} commands are waiting for the run"))
                .help("send this one again when it has caught up"));
        }
        orders.push_back(order);
        self.0.given.fetch_add(1, Ordering::Release);
        Ok(())
    }

    /// The status once every earlier command has been taken, or the latest after `patience`.
    pub fn status(&self, patience: Duration) -> Status {
        let (shared, began) = (&self.0, Instant::now());
        let given = shared.given.load(Ordering::Acquire);
        let asked = shared.asked.fetch_add(1, Ordering::Release) + 1;
        loop {
            let mut latest = lock(&shared.latest);
            let is_fresh = latest.done >= given && latest.answered >= asked;
            if is_fresh || latest.status.state == State::Ended || began.elapsed() >= patience {
                // Under the lock, so that these cannot replace the figures that the run ends with.
                if let Some(summary) = latest.summary.take() {
                    view::show(&shared.capture, &summary, None, false);
                }
                return Status { waiting: lock(&shared.orders).len(), ..latest.status.clone() };
            }
            drop(latest);
            std::thread::sleep(Duration::from_millis(4));
        }
    }

    /// What a page draws. [`status`](Self::status) brings its figures up to date.
    #[doc(hidden)]
    pub fn capture(&self) -> &Capture {
        &self.0.capture
    }

    /// Drops the figures that no page has fetched, so that they cannot replace the run's last.
    pub(super) fn stop_answering(&self) {
        lock(&self.0.latest).summary = None;
    }

    /// Takes no more commands.
    pub(super) fn end(&self, simulation: &Simulation) {
        let mut latest = lock(&self.0.latest);
        latest.summary = None;
        (latest.status.state, latest.status.time) = (State::Ended, simulation.now());
        latest.status.values = self.0.values(simulation);
    }

    /// The inputs that this remote may set.
    pub(super) fn items(&self) -> &[ItemId] {
        if self.0.no_input.is_some() { &[] } else { &self.0.items }
    }

    fn set(&self, name: &str, text: &str) -> Result<Order> {
        let names = self.0.inputs.iter().map(|(name, _)| name.as_str());
        let index = find_name(name, names.clone()).ok_or_else(|| {
            let own = |parameter: &str| {
                parameter.rsplit_once('.').is_some_and(|(_, own)| own.eq_ignore_ascii_case(name))
            };
            if self.0.parameters.iter().any(|it| it.eq_ignore_ascii_case(name) || own(it)) {
                return Error::input(format!(
                    "`{}` is a parameter, which is fixed once a run has started",
                    Printable(name)
                ))
                .help(format!("start again with `--start-value {}=VALUE`", Printable(name)));
            }
            let message = format!("there is no free input `{}`", Printable(name));
            Error::input(message).help(suggest(name, "free inputs", names))
        })?;
        let (name, port) = &self.0.inputs[index];
        let value = port
            .ty
            .read(text, &port.unit)
            .map_err(|problem| Error::from(problem).within(format!("cannot set `{name}`")))?;
        if let Some(range) = &self.0.ranges[index] {
            range.check(name, port.ty, value.as_ref())?;
        }
        Ok(Order::Set(self.0.items[index], value))
    }
}

impl Shared {
    pub fn values(&self, simulation: &Simulation) -> Vec<Option<Value>> {
        let value = |&item| simulation.engine.kernel.value(item).map(ValueRef::to_value);
        self.items.iter().map(value).collect()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
