//! The declarations that `Channel::structure` exposes.

use std::fmt::{Debug, Display};
use tactus::{Item, Period};
use tactus_abi::{Edge, Process, ProcessKind, Structure, TaskSpec, Trigger};

implements!(Structure: Clone, Debug, Default, PartialEq, Send, Sync);
literal!(Structure { items: Vec<Item>, processes: Vec<Process> });

implements!(Process: Clone, Debug, PartialEq, Send, Sync);
literal!(Process { name: String, kind: ProcessKind, initialize: bool, sensitivity: Vec<Trigger> });

implements!(ProcessKind: Clone, Debug, PartialEq, Display, Send, Sync);
exhaustive!(ProcessKind { Method, Thread, Task(TaskSpec) });

implements!(TaskSpec: Clone, Debug, Default, PartialEq, Send, Sync);
literal!(TaskSpec {
    period: Option<Period>,
    offset: u64,
    priority: u32,
    deadline: Option<u64>,
    execution: Option<u64>,
    logical_time: Option<u64>,
    non_preemptive: bool,
    interrupt: bool,
    after: Vec<String>,
    resources: Vec<String>,
});

implements!(Trigger: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
literal!(Trigger { item: u32, edge: Edge });
methods!(Trigger {
    fn encode(self) -> u32;
    fn decode(code: u32) -> Option<Self>;
});

implements!(Edge: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);
exhaustive!(Edge { Changed, Rising, Falling, Taken });
constants!(Edge { ALL: [Edge; 4] });
