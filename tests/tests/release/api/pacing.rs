//! Pacing against the wall clock.

use std::fmt::{Debug, Display};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use tactus::{Interrupt, OnLate, Pacing, PacingReport, Result, Setup, Speed, Spin};
use tactus_realtime::{Boost, Load, Spread};

implements!(Interrupt: Clone, Debug, Default, Send, Sync);
methods!(Interrupt {
    fn new() -> Self;
    fn on_signals() -> Result<Self>;
    fn trigger(&self);
    fn is_triggered(&self) -> bool;
    fn flag(&self) -> Arc<AtomicBool>;
});

implements!(Pacing: Clone, Copy, Debug, PartialEq, Default, Send, Sync);
literal!(Pacing {
    speed: Speed,
    sync_interval: Option<u64>,
    spin: Spin,
    on_late: OnLate,
    tolerance: u64,
});

implements!(Speed:
    Clone, Copy, Debug, PartialEq, Default, FromStr<Err = String>, Display, Send, Sync
);
constants!(Speed { REAL_TIME: Speed, MAX: Speed });
methods!(Speed {
    fn new(factor: f64) -> Option<Self>;
    fn is_paced(self) -> bool;
    fn factor(self) -> f64;
    fn to_wall(self, simulated: u64) -> u64;
    fn to_simulated(self, wall: u64) -> u64;
});

implements!(Spin:
    Clone, Copy, Debug, Default, PartialEq, Eq, FromStr<Err = String>, Display, Send, Sync
);
variants!(Spin { Auto, Before(u64), Always });

implements!(OnLate:
    Clone, Copy, Debug, Default, PartialEq, Eq, FromStr<Err = String>, Display, Send, Sync
);
variants!(OnLate { CatchUp, Slip, Abort });

implements!(Setup: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
fields!(Setup { priority: Option<u32>, cpu: Option<usize>, lock_memory: bool });
methods!(Setup {
    fn check(&self) -> Result<()>;
    fn apply(&self) -> Result<Boost>;
});

implements!(Boost: Debug);
methods!(Boost {
    fn is_throttled(&self) -> bool;
    fn warning(&self) -> Option<String>;
});

implements!(PacingReport: Clone, Debug, Default, PartialEq, Send, Sync);
fields!(PacingReport {
    deadlines: u64,
    overruns: u64,
    first_overrun: Option<u64>,
    slipped: u64,
    lateness: Spread,
    lateness_counts: Vec<(u64, u64)>,
    load: Load,
});

implements!(Load: Clone, Copy, Debug, Default, PartialEq, Send, Sync);
fields!(Load {
    advances: u64,
    exceeded: u64,
    computed: u64,
    available: u64,
    peak: f64,
    peak_at: u64,
});
methods!(Load {
    fn record(&mut self, instant: u64, computed: u64, available: u64);
    fn mean(&self) -> f64;
});

implements!(Spread: Clone, Copy, Debug, Default, PartialEq, Send, Sync);
fields!(Spread { p50: f64, p90: f64, p99: f64, max: f64 });
