//! Seeded sets of periodic tasks, as system files for Tactus and as JSON for its peers.

use crate::{Folder, Running, plugin, python, root};
use fastrand::Rng;
use serde_json::{Value, json};
use std::fmt::Write;

/// One periodic task. Times are nanoseconds.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct PeriodicTask {
    pub period: u64,
    pub offset: u64,
    pub deadline: u64,
    pub execution: u64,
    pub preemptive: bool,
}

/// Tasks on one processor, the highest priority first.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct TaskSet {
    pub policy: &'static str,
    pub cores: u32,
    pub stop: u64,
    pub tasks: Vec<PeriodicTask>,
}

impl TaskSet {
    /// `count` tasks with periods of 1 to 50 ms, which together need `load` of one core, and none
    /// more than 95%. Every time is a multiple of `grain`.
    pub fn random(random: &mut Rng, count: usize, load: f64, grain: u64) -> Self {
        let weights: Vec<f64> = (0..count).map(|_| 0.1 + random.f64()).collect();
        let total: f64 = weights.iter().sum();
        let round = |time: f64| (time as u64 / grain).max(1) * grain;
        let mut task = |weight: &f64| {
            let period = round(1e6 * 50f64.powf(random.f64()));
            PeriodicTask {
                period,
                offset: random.u64(..period) / grain * grain,
                deadline: round(period as f64 * (0.5 + random.f64())),
                execution: round(period as f64 * (load * weight / total).min(0.95)),
                preemptive: true,
            }
        };
        let tasks = weights.iter().map(&mut task).collect();
        Self { policy: "fixed-priority", cores: 1, stop: 100_000_000, tasks }
    }

    /// The system file, in which task n is the instance `tn` of the stock workload.
    pub fn system_file(&self) -> String {
        let (Self { policy, cores, stop, .. }, source) = (self, plugin("workload"));
        let mut text = format!(
            "[run]\nstop_time = '{stop}ns'\nspeed = 'max'\n[cpu.main]\npolicy = '{policy}'\ncores = {cores}\n"
        );
        for (n, task) in self.tasks.iter().enumerate() {
            let PeriodicTask { period, offset, deadline, execution, preemptive } = task;
            writeln!(
                text,
                "[model.t{n}]\nsource = {source:?}\ncpu = 'main'\n\
                 params = {{ period = '{period}ns', offset = '{offset}ns', execution = '{execution}ns', priority = {n} }}\n\
                 task.work = {{ deadline = '{deadline}ns', preemptive = {preemptive} }}"
            )
            .unwrap();
        }
        text
    }

    fn to_json(&self) -> Value {
        let tasks = self.tasks.iter().enumerate().map(|(priority, task)| {
            let PeriodicTask { period, offset, deadline, execution, preemptive } = task;
            json!({
                "period": period, "offset": offset, "deadline": deadline, "execution": execution,
                "preemptive": preemptive, "priority": priority,
            })
        });
        let tasks: Value = tasks.collect();
        json!({ "policy": self.policy, "cores": self.cores, "stop": self.stop, "tasks": tasks })
    }

    /// What the Python program `tests/peers/PEER.py` says of each set.
    pub fn ask(peer: &str, sets: &[Self]) -> Vec<Value> {
        let folder = Folder::new();
        folder.write("sets.json", sets.iter().map(Self::to_json).collect::<Value>().to_string());
        let paths = [root().join(format!("tests/peers/{peer}.py")), folder.path("sets.json")];
        let printed = Running::start(python().args(paths)).finish().ok().stdout;
        serde_json::from_str(&printed).unwrap()
    }
}
