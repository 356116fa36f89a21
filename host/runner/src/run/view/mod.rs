//! Describes a run to its report and its live page.

mod directory;
mod status;
mod wiring;

use crate::{Simulation, Summary};
use serde_json::json;
use std::collections::HashSet;
use std::path::Path;
use tactus_abi::{ItemKind, Nanos, Role, Type, Value, nanos};
use tactus_error::Error;
use tactus_expect::Checker;
use tactus_kernel::ItemId;
use tactus_report::{Capture, MAX_SIGNALS, MAX_TASKS};
use tactus_trace::{Column, ColumnKind, ScheduleTap, Tap};

/// How many shared lines get a lane without being traced.
const MAX_LINES: usize = 64;

pub(super) struct View {
    capture: Capture,
    /// What it shows after what is traced: what expectations are about, shared lines, and last the
    /// free inputs.
    pub extras: Vec<ItemId>,
    input_count: usize,
    /// For each column, whether it has a lane.
    is_shown: Vec<bool>,
}

impl View {
    /// A run with no report and no live page gets none.
    pub fn prepare(
        simulation: &Simulation,
        traced: &[ItemId],
        checker: Option<&Checker>,
    ) -> Option<Self> {
        let has_report = simulation.settings.report_file.is_some();
        let capture = simulation.capture.clone().or(has_report.then(Capture::default))?;
        let expected = Vec::from_iter(checker.into_iter().flat_map(Checker::items));
        let mut seen: HashSet<_> = traced.iter().copied().collect();
        let mut extras = Vec::from_iter(expected.iter().copied().filter(|&id| seen.insert(id)));
        extras.extend(shared_lines(simulation, &seen));
        let inputs =
            Vec::from_iter(free_inputs(simulation).into_iter().filter(|&id| seen.insert(id)));
        let input_count = inputs.len();
        extras.extend(inputs);

        // Where there are too many for a page, those with an expectation come first.
        let mut expected: HashSet<_> = expected.into_iter().take(MAX_SIGNALS).collect();
        let mut room = MAX_SIGNALS - expected.len();
        let has_lane = |id: &ItemId| {
            expected.remove(id) || room.checked_sub(1).map(|left| room = left).is_some()
        };
        let is_shown = traced.iter().chain(&extras).map(has_lane).collect();
        Some(Self { capture, extras, input_count, is_shown })
    }

    /// Describes the system, and returns what takes its columns and its schedule.
    pub fn taps(
        &self,
        simulation: &Simulation,
        columns: &[(Column, Value)],
        provenance: Option<&serde_json::Value>,
    ) -> (Box<dyn Tap>, Option<Box<dyn ScheduleTap>>) {
        let kernel = &simulation.engine.kernel;
        let (design, report) = (kernel.design(), kernel.schedule_report(0));
        let deadlines: Vec<Option<Nanos>> = report.tasks.iter().map(|task| task.deadline).collect();
        let shown =
            columns.iter().zip(&self.is_shown).map(|((it, _), is_shown)| is_shown.then_some(it));
        let types = shown.clone().map(|column| Some(column?.ty));
        let taps = self.capture.taps(types, &deadlines, simulation.capture.is_some());

        let tasks = report.tasks.iter().take(MAX_TASKS).enumerate();
        let tasks = tasks
            .map(|(id, it)| json!({ "name": design.task_name(id), "processor": it.processor }));
        let system = json!({
            "title": title(simulation),
            "signals": Vec::from_iter(shown.clone().flatten().map(lane)),
            "first_input": shown.take(columns.len() - self.input_count).flatten().count(),
            "signal_count": columns.len(),
            "tasks": Vec::from_iter(tasks),
            "task_count": report.tasks.len(),
            "cores": Vec::from_iter(report.cores.iter().map(|it| it.core)),
            "wiring": wiring::json(simulation, &report),
            "provenance": provenance,
            "model_count": simulation.engine.origins.len(),
        });
        self.capture.describe(system, directory::json(simulation));
        taps
    }

    /// Shows the figures that the run ended with.
    pub fn finish(&self, summary: &Summary, error: Option<&Error>) {
        show(&self.capture, summary, error, true);
    }

    pub fn report(&self) -> String {
        self.capture.report()
    }
}

/// One port of each line that joins instances, and that `shown` has no port of.
fn shared_lines(simulation: &Simulation, shown: &HashSet<ItemId>) -> Vec<ItemId> {
    let (kernel, design) = (&simulation.engine.kernel, simulation.engine.kernel.design());
    let ports = design.instances().iter().flat_map(|instance| instance.ports());
    let mut joined = HashSet::new();
    // A line that joins instances has a second port.
    let lines =
        ports.filter(|&(id, port)| port.kind == ItemKind::Line && !joined.insert(kernel.net(id)));
    let mut nets: HashSet<_> = shown.iter().map(|&id| kernel.net(id)).collect();
    lines.map(|(id, _)| id).filter(|&id| nets.insert(kernel.net(id))).take(MAX_LINES).collect()
}

/// Gives a page the figures of a run so far, or those that it ended with.
pub(super) fn show(capture: &Capture, summary: &Summary, error: Option<&Error>, has_ended: bool) {
    capture.set_status(nanos(summary.simulated_time), status::json(summary, error, has_ended));
}

/// What a stimulus or a user may drive, unless the user has chosen what to see.
fn free_inputs(simulation: &Simulation) -> Vec<ItemId> {
    let design = simulation.engine.kernel.design();
    let models = design.instances().iter().filter(|instance| instance.evaluator.is_some());
    let ports = models.filter(|_| simulation.settings.trace.is_empty()).flat_map(|it| it.ports());
    let free = ports.filter(|&(id, port)| port.role == Role::Input && design.is_free(id));
    free.map(|(id, _)| id).collect()
}

fn lane(column: &Column) -> serde_json::Value {
    let shape = match (column.kind, column.ty) {
        (ColumnKind::Event, _) => "event",
        (ColumnKind::Fifo, _) => "fifo",
        (_, Type::Bool | Type::Logic | Type::Unsigned(1)) => "digital",
        (_, Type::Unsigned(_) | Type::Signed(_) | Type::F32 | Type::F64 | Type::Duration) => {
            "analog"
        }
        _ => "bus",
    };
    let unit = if column.ty == Type::Duration { "s" } else { &column.unit };
    json!({ "name": column.name, "unit": unit, "type": column.ty.to_string(), "shape": shape })
}

/// The name of the file that is run, or of its folder if that says more.
fn title(simulation: &Simulation) -> String {
    let lone = simulation.engine.origins.first().filter(|_| simulation.engine.origins.len() == 1);
    let path = simulation.path.as_deref().or(lone.map(|origin| &*origin.source));
    let path = path.and_then(|path| std::path::absolute(path).ok()).unwrap_or_default();
    let folder = path.parent().and_then(Path::file_name);
    let name = path.file_stem().filter(|&stem| stem != "system").or(folder);
    name.map_or("system".into(), |name| name.to_string_lossy().into())
}
