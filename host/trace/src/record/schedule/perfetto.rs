//! Writes a schedule as a JSON array in the Trace Event Format, which Perfetto opens.
//!
//! Each processor is a process there, with a thread for each core and for each task. The format
//! allows the closing bracket to be missing, so the trace of a run that was killed opens too.

use crate::record::sink::Sink;
use crate::record::values;
use std::collections::HashMap;
use tactus_abi::Nanos;
use tactus_kernel::{Design, Mark, ScheduleReport, Slice};

pub(super) struct Trace {
    /// Each task's name, as a JSON string.
    names: Vec<String>,
    /// The start of an event on the track of each task, and of each core.
    tasks: Vec<String>,
    cores: Vec<String>,
}

impl Trace {
    /// Starts the file, and names the tracks. Nothing is written until the first flush.
    pub fn new(design: &Design, report: &ScheduleReport, sink: &mut Sink) -> Self {
        let out = &mut sink.buffer;
        out.extend_from_slice(br#"[{"ph":"M","pid":0,"name":"tactus","args":{"version":1}}"#);
        let (mut processes, mut last_id) = (HashMap::new(), 0);
        let mut track = |processor: &str, name: &str| {
            let mut name_next = |kind: &str, pid: Option<u64>, name: &str| {
                last_id += 1;
                let start = format!(r#",{{"pid":{},"tid":{last_id},"#, pid.unwrap_or(last_id));
                let label = format!(r#""name":"{kind}_name","args":{{"name":{name}}}"#);
                values::display(out, format_args!("\n{start}\"ph\":\"M\",{label}}}"));
                (last_id, start)
            };
            let pid = processes.entry(processor.to_owned());
            let pid = *pid.or_insert_with(|| name_next("process", None, &string(processor)).0);
            name_next("thread", Some(pid), name).1
        };
        let names: Vec<_> =
            (0..report.tasks.len()).map(|id| string(&design.task_name(id))).collect();
        let cores = report.cores.iter();
        let cores =
            cores.map(|it| track(&it.processor, &format!("\"core {}\"", it.core))).collect();
        let tasks = report.tasks.iter().zip(&names);
        let tasks = tasks.map(|(task, name)| track(&task.processor, name)).collect();
        out.push(b'\n');
        Self { names, tasks, cores }
    }

    pub fn slice(&self, slice: &Slice, sink: &mut Sink) {
        let (core, task) = (&self.cores[slice.core], &self.tasks[slice.task]);
        span(core, "\"context switch\"", slice.switch, slice.start, sink);
        span(core, &self.names[slice.task], slice.start, slice.end, sink);
        span(task, "\"running\"", slice.start, slice.end, sink);
    }

    pub fn mark(&self, task: usize, mark: Mark, time: Nanos, sink: &mut Sink) {
        let out = &mut sink.buffer;
        for text in [&self.tasks[task], r#""ph":"i","s":"t","name":""#, mark.name(), r#"","ts":"#] {
            out.extend_from_slice(text.as_bytes());
        }
        microseconds(out, time);
        out.push(b'}');
        sink.end_row();
    }
}

pub(super) fn end(sink: &mut Sink) {
    sink.buffer.push(b']');
    sink.end_row();
}

fn span(track: &str, name: &str, start: Nanos, end: Nanos, sink: &mut Sink) {
    if start == end {
        return;
    }
    let out = &mut sink.buffer;
    for text in [track, r#""ph":"X","name":"#, name, r#","ts":"#] {
        out.extend_from_slice(text.as_bytes());
    }
    microseconds(out, start);
    out.extend_from_slice(br#","dur":"#);
    microseconds(out, end - start);
    out.push(b'}');
    sink.end_row();
}

fn microseconds(out: &mut Vec<u8>, time: Nanos) {
    values::integer(out, time / 1000);
    if !time.is_multiple_of(1000) {
        // The leading 1 keeps the fraction's zeros, and then makes way for the point.
        let point = out.len();
        values::integer(out, 1000 + time % 1000);
        out[point] = b'.';
    }
}

fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
