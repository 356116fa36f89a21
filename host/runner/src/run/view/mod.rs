//! Describes a run to its report and its live page.

mod status;
mod wiring;

use crate::{Simulation, Summary};
use serde_json::json;
use std::path::Path;
use tactus_abi::{Nanos, Role, Type, Value, nanos};
use tactus_error::{Error, Result};
use tactus_files::OutputFile;
use tactus_kernel::ItemId;
use tactus_report::{Capture, MAX_SIGNALS, MAX_TASKS};
use tactus_trace::{Column, ColumnKind, ScheduleTap, Tap};

pub(super) struct View {
    capture: Capture,
    file: Option<OutputFile>,
    /// The free inputs that it shows after what is traced.
    pub inputs: Vec<ItemId>,
}

impl View {
    /// Reserves the report's file. A run with no report and no live page gets none.
    pub fn prepare(simulation: &Simulation) -> Result<Option<Self>> {
        let file = simulation.settings.report_file.as_deref();
        let file = file.map(OutputFile::reserve).transpose()?;
        let capture = simulation.capture.clone().or(file.as_ref().map(|_| Capture::default()));
        Ok(capture.map(|capture| Self { capture, file, inputs: free_inputs(simulation) }))
    }

    /// Describes the system, and returns what takes its columns and its schedule.
    pub fn taps(
        &self,
        simulation: &Simulation,
        columns: &[(Column, Value)],
    ) -> (Box<dyn Tap>, Option<Box<dyn ScheduleTap>>) {
        let (design, report) =
            (simulation.engine.kernel.design(), simulation.engine.kernel.schedule_report(0));
        let deadlines: Vec<Option<Nanos>> =
            design.tasks().iter().map(|task| task.settings.deadline()).collect();
        let types = columns.iter().map(|(column, _)| column.ty);
        let taps = self.capture.taps(types, &deadlines, simulation.capture.is_some());

        let signals = columns.iter().take(MAX_SIGNALS).map(|(column, _)| lane(column));
        let tasks = report.tasks.iter().take(MAX_TASKS).enumerate();
        let tasks = tasks
            .map(|(id, it)| json!({ "name": design.task_name(id), "processor": it.processor }));
        self.capture.describe(json!({
            "title": title(simulation),
            "signals": Vec::from_iter(signals),
            "first_input": columns.len() - self.inputs.len(),
            "signal_count": columns.len(),
            "tasks": Vec::from_iter(tasks),
            "task_count": report.tasks.len(),
            "cores": Vec::from_iter(report.cores.iter().map(|it| it.core)),
            "wiring": wiring::json(simulation, &report),
        }));
        taps
    }

    /// Shows the last figures, and writes the report.
    pub fn finish(self, summary: &Summary, error: Option<&Error>) -> Result<()> {
        self.capture.end(nanos(summary.simulated_time));
        show(&self.capture, summary, error, true);
        self.file.map_or(Ok(()), |file| file.write_all(self.capture.report().as_bytes()))
    }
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
