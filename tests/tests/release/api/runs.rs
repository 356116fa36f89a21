//! Stepping, running and steering a simulation, and what a run reports.

use std::fmt::{Debug, Display};
use std::time::Duration;
use tactus::{
    ChannelsReport, Checked, Command, CoreReport, Data, Ending, Error, Frozen, Interrupt, Item,
    Level, Measured, Message, Pacing, PacingReport, Profile, Range, Remote, Result, Schedule,
    Simulation, Speed, State, Status, Summary, TaskReport, Value, ValueRef, Verdict,
};

implements!(Simulation: Send);
methods!(Simulation {
    fn frozen(&self) -> Vec<Frozen>;
    fn check(&mut self) -> Result<()>;
    fn run(&mut self, interrupt: &Interrupt) -> Result<Summary>;
    fn remote(&mut self) -> Remote;
    fn now(&self) -> Duration;
    fn next_time(&self) -> Option<Duration>;
    fn has_stopped(&self) -> bool;
    fn activations(&self) -> u64;
    fn step(&mut self) -> Result<Option<Duration>>;
    fn run_until(&mut self, time: Duration) -> Result<()>;
    fn ports(&self) -> impl Iterator<Item = (String, &Item)>;
    fn get[T: Data](&self, name: &str) -> Result<T>;
    fn value(&self, name: &str) -> Result<ValueRef<'_>>;
    fn set[T: Data](&mut self, name: &str, value: T) -> Result<()>;
    fn set_value(&mut self, name: &str, value: ValueRef<'_>) -> Result<()>;
    fn watch(&mut self, name: &str) -> Result<()>;
    fn changes[T: Data](&mut self, name: &str) -> Result<Vec<(Duration, T)>>;
    fn messages(&mut self) -> Vec<Message>;
    fn schedule(&self) -> Schedule;
});

implements!(Message: Clone, Debug, PartialEq, Eq, Display, Send, Sync);
fields!(Message { time: Duration, level: Level, from: String, text: String });

implements!(Frozen: Clone, Debug, PartialEq, Eq, Send, Sync);
fields!(Frozen { instances: Vec<String>, time: Duration, error: String });

implements!(Remote: Clone, Debug, Send, Sync);
methods!(Remote {
    fn inputs(&self) -> &[(String, Item)];
    fn stop_time(&self) -> Option<Duration>;
    fn is_recorded(&self) -> bool;
    fn can_set(&self) -> Result<()>;
    fn can_pause(&self) -> Result<()>;
    fn send(&self, command: Command) -> Result<()>;
    fn status(&self, patience: Duration) -> Status;
});

implements!(Command: Clone, Debug, PartialEq, Send, Sync);
variants!(Command {
    Set(String, String),
    Pause,
    Resume,
    Step,
    Advance(Duration),
    Speed(Speed),
    Stop,
});

implements!(Status: Clone, Debug, Send, Sync);
fields!(Status {
    state: State,
    time: Duration,
    speed: Speed,
    values: Vec<Option<Value>>,
    refusal: Option<String>,
});

implements!(State: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);
variants!(State { Starting, Running, Stepping, Paused, Ended });

implements!(Summary: Clone, Debug, Display, Send, Sync);
fields!(Summary {
    ending: Ending,
    simulated_time: Duration,
    wall_time: Duration,
    instants: u64,
    activations: u64,
    seed: u64,
    pacing: Pacing,
    timing: PacingReport,
    trace_stalls: u64,
    channels: ChannelsReport,
    frozen: Vec<Frozen>,
    schedule: Schedule,
    checked: Checked,
});
methods!(Summary { fn warnings(&self) -> Vec<String>; });

implements!(Ending: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
variants!(Ending { StopTime, Idle, Stopped, Replayed, Interrupted, Failed });

implements!(Checked: Clone, Debug, Default, Display, Send, Sync);
fields!(Checked { verdicts: Vec<Verdict>, signals: Vec<Measured> });
methods!(Checked { fn error(&self) -> Option<Error>; });

implements!(Verdict: Clone, Debug, PartialEq, Send, Sync);
fields!(Verdict { name: String, passed: Option<bool>, detail: String });

implements!(Measured: Clone, Debug, PartialEq, Send, Sync);
fields!(Measured { name: String, last: String, min: f64, max: f64, mean: f64 });

implements!(Schedule: Clone, Debug, Default, PartialEq, Display, Send, Sync);
fields!(Schedule { tasks: Vec<(String, String, TaskReport)>, cores: Vec<(CoreReport, f64)> });
methods!(Schedule { fn misses(&self) -> u64; });

implements!(TaskReport: Clone, Debug, Default, PartialEq, Send, Sync);
fields!(TaskReport {
    processor: String,
    released: u64,
    finished: u64,
    skipped: u64,
    aborted: u64,
    misses: u64,
    preemptions: u64,
    segments: u64,
    busy: u64,
    response: Range,
    latency: Range,
    execution: Range,
    blocked: Range,
});

implements!(CoreReport: Clone, Debug, Default, PartialEq, Eq, Send, Sync);
fields!(CoreReport { processor: String, core: u32, busy: u64, switching: u64, switches: u64 });

implements!(Range: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
methods!(Range {
    fn min(&self) -> u64;
    fn mean(&self) -> u64;
    fn max(&self) -> u64;
    fn jitter(&self) -> u64;
});

implements!(Profile: Clone, Debug, Display, Send, Sync);
methods!(Profile {
    fn holds(&self) -> bool;
    fn summary(&self) -> &Summary;
    fn bottleneck(&self) -> String;
    fn to_json(&self) -> String;
});
