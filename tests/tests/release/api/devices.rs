//! Channels and the devices behind them.

use std::fmt::Debug;
use std::path::Path;
use std::str::FromStr;
use tactus::{
    Adaptive, Channel, ChannelReport, ChannelsReport, Direction, Drops, Error, Hold, InputMode,
    Output, OutputTiming, Port, Result, Type, Value, ValueRef, WindowReport,
};
use tactus_abi::Structure;
use tactus_realtime::Spread;

implements!(Channel: Clone, Debug, PartialEq, Send, Sync);
fields!(Channel {
    name: String,
    input: Option<InputMode>,
    output: Option<OutputTiming>,
    order: Option<i64>,
    hold: Hold,
    queue: Option<usize>,
    safe: Vec<(usize, Value)>,
});
methods!(Channel {
    fn new(name: impl Into<String>, ports: Vec<Port>) -> Self;
    fn ports(&self) -> &[Port];
    fn check(&self) -> Result<()>;
    fn uses(&self, direction: Direction) -> bool;
    fn structure(&self) -> Structure;
});

implements!(InputMode: Clone, Copy, Debug, PartialEq, Send, Sync);
variants!(InputMode { Event, Polling(u64), Adaptive(Adaptive) });
constants!(InputMode { DEFAULT_PERIOD: u64 });

implements!(Adaptive: Clone, Copy, Debug, PartialEq, Default, Send, Sync);
literal!(Adaptive { kp: f64, ki: f64, kd: f64, shortest: u64, longest: u64 });

implements!(OutputTiming: Clone, Copy, Debug, PartialEq, Eq, FromStr<Err = String>, Send, Sync);
variants!(OutputTiming { Evaluate, Update, Advance });

implements!(Hold: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr<Err = String>, Send, Sync);
variants!(Hold { Model, UpTo(u64) });

implements!(ChannelsReport: Clone, Debug, Default, PartialEq, Send, Sync);
fields!(ChannelsReport {
    channels: Vec<ChannelReport>,
    windows: Vec<WindowReport>,
    output_lateness: Spread,
    slipped: u64,
});
methods!(ChannelsReport { fn warnings(&self) -> Vec<String>; });

implements!(ChannelReport: Clone, Debug, Default, PartialEq, Send, Sync);
fields!(ChannelReport {
    name: String,
    received: u64,
    sent: u64,
    dropped_in: u64,
    dropped_out: u64,
    refused: u64,
    refusal: Option<Error>,
    unread: u64,
    poll_period: Option<u64>,
    triggers: u64,
    trigger: Spread,
});

implements!(WindowReport: Clone, Debug, Default, PartialEq, Send, Sync);
fields!(WindowReport {
    subset: Option<String>,
    channels: Vec<usize>,
    limit: Option<u64>,
    measured: u64,
    spread: Spread,
    exceeded: u64,
});

implements!(Port: Clone, Debug, PartialEq, Eq, Send, Sync);
fields!(Port {
    name: String,
    direction: Direction,
    ty: Type,
    fifo: bool,
    unit: String,
    ethernet: bool,
});
constants!(Port { RX: usize, TX: usize });
methods!(Port {
    fn signal(name: impl Into<String>, direction: Direction, ty: Type) -> Self;
    fn packets() -> Vec<Self>;
    fn frames() -> Vec<Self>;
});

implements!(Direction: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
exhaustive!(Direction { Input, Output });

implements!(Output<'static>: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
literal!(Output<'static> { port: usize, value: ValueRef<'static> });

implements!(Drops: Clone, Debug, Default, PartialEq, Eq, Send, Sync);
fields!(Drops { input: u64, output: u64, cause: Option<Error> });
methods!(Drops { fn refuse(&mut self, cause: impl FnOnce() -> Error); });

const _: fn(&Path) -> Result<u64> = tactus::recorded_seed;
