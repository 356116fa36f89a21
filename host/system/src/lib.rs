//! Builds, checks, steps and runs Tactus simulations.
//!
//! A [`System`] describes models and their wiring, from a file or from code. [`System::build`]
//! turns it into a [`Simulation`], which you step yourself or [`run`](Simulation::run) as the `host`
//! program does. Simulations share no state, so a process can hold many, on any threads.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! let mut system = tactus::System::new();
//! system.add_model("fast", "counter.wasm").param("period", "1ms");
//! let mut simulation = system.build()?;
//! simulation.run_until(Duration::from_secs(1))?;
//! assert_eq!(simulation.get::<u64>("fast.count")?, 1_000);
//! # Ok::<(), tactus::Error>(())
//! ```

#![forbid(unsafe_code)]

pub use pacing::Interrupt;
pub use simulation::{Settings, Simulation, Summary};
pub use system::System;
pub use tactus_error::{Error, ErrorKind, Place, Result};

/// Describes a system: its models, its wiring and its limits.
pub mod system {
    /// The limits of the simulation as a whole.
    pub use tactus_kernel::Limits as KernelLimits;
    pub use tactus_kernel::OnFault;
    pub use tactus_runner::System;
    pub use tactus_sandbox::{Entry, Size};
    pub use tactus_spec::{Limits, ModelSpec, SandboxLimits, TableKeys};
}

/// Steps a simulation, or runs it as `host run` does.
pub mod simulation {
    pub use tactus_abi::Level;
    pub use tactus_engine::Message;
    pub use tactus_expect::Ending;
    pub use tactus_runner::{Frozen, Settings, Simulation, Summary, parse_level};
}

/// The types of ports and parameters, and their values.
pub mod values {
    pub use tactus_abi::{
        Bits, Data, Int, Item, ItemKind, Logic, Logics, Packet, Period, Role, Type, UInt, Value,
        ValueRef,
    };
}

/// Connects a system to real devices, or to devices of your own.
pub mod channels {
    pub use tactus_channels::{
        Adaptive, Channel, ChannelReport, ChannelsReport, Hold, InputMode, OutputTiming,
        WindowReport, recorded_seed,
    };
    pub use tactus_devices::{Backend, Direction, Drops, Output, Port, Sink};
}

/// Keeps a run in step with the wall clock, and measures how well it does.
pub mod pacing {
    pub use tactus_realtime::{
        Interrupt, Load, OnLate, Pacing, PacingReport, Setup, Speed, Spin, Spread,
    };
    pub use tactus_runner::Profile;
}

/// Tasks on simulated processors: their settings and their statistics.
pub mod tasks {
    pub use tactus_kernel::{CoreReport, Overrun, Range, TaskReport};
    pub use tactus_runner::{Schedule, Scheduling, parse_overrun};
    pub use tactus_spec::OnMiss;
}

/// States what a run must show, and reads the verdicts.
pub mod expectations {
    pub use tactus_expect::{Checked, Conclusion, Measured, Outcome, Verdict};
    pub use tactus_runner::Checks;
    pub use tactus_spec::Expectation;
}

/// Steers a run from another thread.
pub mod remote {
    pub use tactus_runner::{Command, Remote, State, Status};
}

/// Builds and inspects plugins.
pub mod plugins {
    pub use tactus_package::{Inspection, build_plugin};
}

/// Makes keys, and seals a plugin for a partner.
pub mod sealing {
    pub use tactus_package::Sealing;
    pub use tactus_seal::{Date, KeySources, NewKeys, Publisher, Terms, keygen};
}

// The paths of the first release. They keep working, and the docs show each item in its module.
#[doc(hidden)]
pub use self::{
    channels::{
        Adaptive, Backend, Channel, ChannelReport, ChannelsReport, Direction, Drops, Hold,
        InputMode, Output, OutputTiming, Port, Sink, WindowReport, recorded_seed,
    },
    expectations::{Checked, Checks, Expectation, Measured, Verdict},
    pacing::{OnLate, Pacing, PacingReport, Profile, Setup, Speed, Spin},
    plugins::{Inspection, build_plugin},
    remote::{Command, Remote, State, Status},
    sealing::{Date, KeySources, NewKeys, Publisher, Sealing, Terms, keygen},
    simulation::{Ending, Frozen, Level, Message, parse_level},
    system::{Entry, Limits, ModelSpec, OnFault, Size, TableKeys as Keys},
    tasks::{CoreReport, OnMiss, Overrun, Range, Schedule, Scheduling, TaskReport, parse_overrun},
    values::{
        Bits, Data, Int, Item, ItemKind, Logic, Logics, Packet, Period, Role, Type, UInt, Value,
        ValueRef,
    },
};
