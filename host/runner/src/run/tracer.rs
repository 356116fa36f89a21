//! Passes the changes of what is traced to the recorder.

use super::view::View;
use crate::Simulation;
use std::io::{self, IsTerminal};
use tactus_abi::{Nanos, Value, ValueRef};
use tactus_channels::Bridge;
use tactus_error::Result;
use tactus_expect::Checker;
use tactus_kernel::{ItemId, Job, Mark, NetId, Observer, Slice};
use tactus_trace::{Column, Outputs, Recorder, ScheduleFiles, ScheduleRecorder, TraceOptions};

pub(super) fn column(simulation: &Simulation, id: ItemId) -> Column {
    Column::of(simulation.engine.name_of(id), simulation.engine.kernel.design().item(id))
}

pub(super) struct Tracer {
    pub recorder: Recorder,
    /// Takes the changes too, if the run has channels or a recording.
    pub bridge: Option<Box<Bridge>>,
    pub checker: Option<Box<Checker>>,
    pub schedule: ScheduleRecorder,
    /// The columns of each net form a linked list: `first_columns` has its head, by net, and
    /// `next_columns` has the links, by column. An index past the end stands for none.
    first_columns: Vec<u32>,
    next_columns: Vec<u32>,
    has_view: bool,
}

impl Tracer {
    /// Empties the output files.
    pub fn start(
        simulation: &mut Simulation,
        traced: &[ItemId],
        outputs: Outputs,
        schedule: ScheduleFiles,
        view: Option<&View>,
        provenance: Option<&serde_json::Value>,
    ) -> Result<Self> {
        let settings = &simulation.settings;
        let options = TraceOptions {
            interval: settings.output_interval,
            console: settings.show_changes,
            console_is_terminal: io::stdout().is_terminal(),
        };
        let is_wanted = settings.show_changes || !settings.output_files.is_empty();
        if let Some(interval) = settings.output_interval.filter(|_| is_wanted) {
            simulation.engine.kernel.sample_every(interval);
        }
        // A view adds no instant, so that the run is the same with and without it.
        let is_wanted = is_wanted || view.is_some();
        let extras = view.map_or(&[][..], |view| &view.extras);
        let (mut columns, mut first_columns, mut next_columns) = (vec![], vec![], vec![]);
        for (&id, index) in traced.iter().chain(extras).zip(0..).filter(|_| is_wanted) {
            let net = simulation.engine.kernel.watch(id).index();
            first_columns.resize(first_columns.len().max(net + 1), u32::MAX);
            next_columns.push(std::mem::replace(&mut first_columns[net], index));
            let column = column(simulation, id);
            let start: Option<Value> = simulation.engine.kernel.value(id).map(ValueRef::to_value);
            let start = start.unwrap_or_else(|| column.ty.initial());
            columns.push((column, start));
        }
        let (has_view, kernel) = (view.is_some(), &simulation.engine.kernel);
        let (tap, schedule_tap) =
            view.map(|view| view.taps(simulation, &columns, provenance)).unzip();
        let recorder = match simulation.engine.log.is_muted() && !is_wanted {
            true => Recorder::idle(),
            false => outputs.start_with(columns, options, tap.map(|tap| (tap, extras.len())))?,
        };
        let schedule =
            schedule.start(kernel.design(), &kernel.schedule_report(0), schedule_tap.flatten())?;
        Ok(Self {
            recorder,
            schedule,
            bridge: None,
            checker: None,
            first_columns,
            next_columns,
            has_view,
        })
    }

    /// The call stays out of the kernel's loop, which is then as tight as it is with no bridge.
    #[inline]
    fn pass_on(&mut self, call: impl FnOnce(&mut Bridge)) {
        #[cold]
        #[inline(never)]
        fn outlined(bridge: &mut Bridge, call: impl FnOnce(&mut Bridge)) {
            call(bridge);
        }
        if let Some(bridge) = &mut self.bridge {
            outlined(bridge, call);
        }
    }
}

impl Observer for Tracer {
    #[inline]
    fn changed(&mut self, net: NetId, value: ValueRef<'_>) {
        let mut column = *self.first_columns.get(net.index()).unwrap_or(&u32::MAX) as usize;
        while let Some(&next) = self.next_columns.get(column) {
            self.recorder.change(column, value);
            column = next as usize;
        }
        if let Some(checker) = &mut self.checker {
            checker.changed(net, value);
        }
        self.pass_on(|bridge| bridge.changed(net, value));
    }

    fn shown(&mut self, net: NetId, value: ValueRef<'_>) {
        let mut column = *self.first_columns.get(net.index()).unwrap_or(&u32::MAX) as usize;
        while let Some(&next) = self.next_columns.get(column).filter(|_| self.has_view) {
            self.recorder.curve(column);
            column = next as usize;
        }
        self.changed(net, value);
    }

    #[inline]
    fn wrote(&mut self, net: NetId, value: ValueRef<'_>) {
        self.pass_on(|bridge| bridge.wrote(net, value));
    }

    #[inline]
    fn updated(&mut self) {
        self.pass_on(Bridge::updated);
    }

    fn finished(&mut self, job: &Job) {
        self.schedule.finished(job);
    }

    fn ran(&mut self, slice: &Slice) {
        self.schedule.ran(slice);
    }

    fn marked(&mut self, task: usize, mark: Mark, time: Nanos) {
        self.schedule.marked(task, mark, time);
    }

    fn preempted(&mut self, task: usize, time: Nanos) {
        self.schedule.preempted(task, time);
    }

    fn frozen(&mut self, task: usize, time: Nanos) {
        self.schedule.frozen(task, time);
    }
}
