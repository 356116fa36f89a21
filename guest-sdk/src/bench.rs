//! Runs a model natively on the real kernel, so that plain `cargo test` tests it.

use crate::process::{self, Bodies};
use crate::signal::Holds;
use crate::state::{self, State};
use crate::{Event, In, InEvent, InFifo, Line, OutFifo, Processes, Wires, model};
use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::time::Duration;
use tactus_abi::packed::{NO_PROCESS, Reply, Round};
use tactus_abi::{Data, ItemKind, Level, Parameter, Role, Value, ValueRef, nanos};
use tactus_kernel::{Design, Evaluator, Failure, ItemId, Kernel, Limits, NetId, Observer};

/// One instance of `M` in a simulation of its own, which runs as fast as it can.
///
/// Ports and signals are picked with a closure: `bench.read(|model| &model.count)`. Input takes
/// effect at the present time, and whatever looks at the model first lets that instant settle.
/// Input given before that is there when the processes start, so no `.await` sees it as a change.
/// Running or looking panics if the model fails, but for [`try_run_for`](Self::try_run_for) and
/// [`logs`](Self::logs).
pub struct Bench<M> {
    model: Rc<M>,
    kernel: Kernel<Native>,
    items: Vec<ItemId>,
    sent: Sent,
}

impl<M: Processes> Default for Bench<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Processes> Bench<M> {
    /// The model with its default parameters.
    #[track_caller]
    pub fn new() -> Self {
        Self::with_params(&[])
    }

    /// The model with parameters as `--start-value` takes them: `&[("period", "10ms")]`.
    #[track_caller]
    pub fn with_params(params: &[(&str, &str)]) -> Self {
        Self::with_seed(params, 0)
    }

    /// As [`with_params`](Self::with_params), with another seed for the random numbers.
    #[track_caller]
    pub fn with_seed(params: &[(&str, &str)], seed: u64) -> Self {
        let (mut native, mut design) =
            (Native { state: State::new(), bodies: Bodies::default() }, Design::new());
        let created = native.enter(|bodies| {
            let arguments = arguments(&M::parameters(), params)?;
            let (model, structure) = model::create::<M>(&arguments, seed, bodies);
            design.add(M::NAME, Some(0), structure)?;
            Ok::<_, String>(model)
        });
        let model = match created {
            Ok(Ok(model)) => model,
            Ok(Err(message)) | Err(Failure { message, .. }) => {
                panic!("cannot create `{}`: {message}", M::NAME)
            }
        };
        let items: Vec<_> = design.instances()[0].items().map(|(id, _)| id).collect();
        let mut kernel = Kernel::new(design, vec![native], Limits::default());
        for &id in &items {
            let item = kernel.design().item(id);
            if item.role == Role::Output && matches!(item.kind, ItemKind::Fifo(_) | ItemKind::Event)
            {
                kernel.watch(id);
            }
        }
        Self { model, kernel, items, sent: Sent::default() }
    }

    /// Runs for `duration`, and through the instant at its end.
    #[track_caller]
    pub fn run_for(&mut self, duration: Duration) {
        if let Err(fault) = self.try_run_for(duration) {
            panic!("{fault}");
        }
    }

    /// As [`run_for`](Self::run_for), but returns the error of a model that fails.
    pub fn try_run_for(&mut self, duration: Duration) -> Result<(), String> {
        let mut time = self.kernel.now();
        let end = time.saturating_add(nanos(duration));
        loop {
            self.kernel.run_instant(time, &mut self.sent).map_err(|fault| fault.to_string())?;
            if time == end || self.kernel.has_stopped() {
                return Ok(());
            }
            time = self.kernel.next_time().map_or(end, |next| next.min(end));
        }
    }

    /// The simulated time.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.kernel.now())
    }

    /// Whether the model has called [`stop`](crate::stop), or failed.
    pub fn has_stopped(&self) -> bool {
        self.kernel.has_stopped()
    }

    /// The value of a port, signal, line or clock.
    #[track_caller]
    pub fn read<P: Holds>(&mut self, pick: impl FnOnce(&M) -> &P) -> P::Value {
        self.run_for(Duration::ZERO);
        let value = self.kernel.value(self.items[pick(&self.model).item() as usize]);
        P::Value::from_value(value.expect("a signal has a value"))
    }

    /// Looks at the model's variables: `bench.inspect(|model| model.total.get())`.
    #[track_caller]
    pub fn inspect<R>(&mut self, look: impl FnOnce(&M) -> R) -> R {
        self.run_for(Duration::ZERO);
        look(&self.model)
    }

    /// Sets an input.
    #[track_caller]
    pub fn write<T: Data>(&mut self, pick: impl FnOnce(&M) -> &In<T>, value: T) {
        self.input(pick(&self.model).0, value.to_value());
    }

    /// Drives a line from outside.
    #[track_caller]
    pub fn drive<T: Wires>(&mut self, pick: impl FnOnce(&M) -> &Line<T>, value: T) {
        self.input(pick(&self.model).0, value.to_value());
    }

    /// Adds a value to an input FIFO.
    #[track_caller]
    pub fn send<T: Data>(&mut self, pick: impl FnOnce(&M) -> &InFifo<T>, value: T) {
        self.input(pick(&self.model).0, value.to_value());
    }

    /// Notifies an input event, for the processes that wait for it once the present instant has settled.
    #[track_caller]
    pub fn notify(&mut self, pick: impl FnOnce(&M) -> &InEvent) {
        self.run_for(Duration::ZERO);
        self.input(pick(&self.model).0, Value::Word(1));
    }

    /// What an output FIFO has sent since the last call.
    #[track_caller]
    pub fn receive<T: Data>(&mut self, pick: impl FnOnce(&M) -> &OutFifo<T>) -> Vec<T> {
        let values = self.take(pick(&self.model).0);
        values.iter().map(|value| T::from_value(value.as_ref())).collect()
    }

    /// How often an output event has happened since the last call.
    #[track_caller]
    pub fn notifications(&mut self, pick: impl FnOnce(&M) -> &Event) -> usize {
        self.take(pick(&self.model).0).len()
    }

    /// How many jobs have missed their deadlines. The model's tasks share one core, by priority.
    #[track_caller]
    pub fn deadline_misses(&mut self) -> u64 {
        self.run_for(Duration::ZERO);
        self.kernel.schedule_report(self.kernel.now()).tasks.iter().map(|task| task.misses).sum()
    }

    /// The lines that the model has logged since the last call, even if it has failed.
    pub fn logs(&mut self) -> Vec<(Level, String)> {
        let _kept_for_the_next_call = self.try_run_for(Duration::ZERO);
        std::mem::take(&mut self.kernel.evaluators_mut()[0].state.logs)
    }

    #[track_caller]
    fn input(&mut self, item: u32, value: Value) {
        if let Err(problem) = self.kernel.input(self.items[item as usize], value.as_ref()) {
            panic!("{problem}");
        }
    }

    #[track_caller]
    fn take(&mut self, item: u32) -> Vec<Value> {
        self.run_for(Duration::ZERO);
        self.sent.0.remove(&self.kernel.net(self.items[item as usize])).unwrap_or_default()
    }
}

fn arguments(parameters: &[Parameter], given: &[(&str, &str)]) -> Result<Vec<Value>, String> {
    let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.name).collect();
    if let Some((wrong, _)) = given.iter().find(|(name, _)| !names.contains(name)) {
        return Err(format!("it has no parameter `{wrong}`; its parameters are {names:?}"));
    }
    let argument = |parameter: &Parameter| {
        let name = &parameter.name;
        match given.iter().rfind(|(given, _)| given == name) {
            Some((_, text)) => Ok(parameter.read(text)?),
            None => {
                let default = parameter.default.clone().ok_or(format!("`{name}` needs a value"))?;
                parameter.check(default.as_ref())?;
                Ok(default)
            }
        }
    };
    parameters.iter().map(argument).collect()
}

/// What has left the model through its FIFOs and events.
#[derive(Default)]
struct Sent(HashMap<NetId, Vec<Value>>);

impl Observer for Sent {
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        self.0.entry(net).or_default().push(value.to_value());
    }
}

/// Stands in for a sandbox.
struct Native {
    state: State,
    bodies: Bodies,
}

impl Native {
    /// Runs a model's code with this state in the thread's place, so that benches do not mix.
    fn enter<R>(&mut self, action: impl FnOnce(&mut Bodies) -> R) -> Result<R, Failure> {
        state::with(|state| std::mem::swap(state, &mut self.state));
        let result = panic::catch_unwind(AssertUnwindSafe(|| action(&mut self.bodies)));
        state::with(|state| std::mem::swap(state, &mut self.state));
        let process = state::process();
        state::set_process(NO_PROCESS);
        result.map_err(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
            Failure::new(text.unwrap_or("it panicked")).in_process(process)
        })
    }
}

impl Evaluator for Native {
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        self.enter(|bodies| process::evaluate(bodies, round))?;
        Ok(Reply { effects: &self.state.effects, bytes: &self.state.reply_bytes })
    }
}

/// The host's side of the interface.
pub(crate) mod host {
    use crate::state;
    use tactus_abi::Level;

    pub fn log(level: Level, text: String) {
        eprintln!("{level}: {text}");
        state::with(|state| state.logs.push((level, text)));
    }

    pub fn fail(text: String) -> ! {
        std::panic::panic_any(text)
    }
}
