//! Writes a CSV row per finished job.

use crate::record::sink::Sink;
use crate::record::{csv, values};
use tactus_kernel::{Design, Job, ScheduleReport};

const HEADER: &str = "instance,task,release,start,finish,response,execution,blocked,deadline,\
                      missed,preemptions,processor,core";

/// The cells that stand for each task and each core.
pub(super) struct Table {
    tasks: Vec<Vec<u8>>,
    cores: Vec<Vec<u8>>,
}

impl Table {
    pub fn new(design: &Design, report: &ScheduleReport, sink: &mut Sink) -> Self {
        sink.buffer.extend_from_slice(HEADER.as_bytes());
        sink.end_row();
        let cells = |first: &str, second: &str| {
            let mut cells = Vec::new();
            csv::text(&mut cells, first);
            cells.push(b',');
            csv::text(&mut cells, second);
            cells
        };
        let (instances, tasks) = (design.instances(), design.tasks().iter());
        Self {
            tasks: tasks.map(|task| cells(&instances[task.instance].name, &task.name)).collect(),
            cores: report
                .cores
                .iter()
                .map(|it| cells(&it.processor, &it.core.to_string()))
                .collect(),
        }
    }

    pub fn row(&self, job: &Job, sink: &mut Sink) {
        let out = &mut sink.buffer;
        out.extend_from_slice(&self.tasks[job.task]);
        let response = job.finish - job.release;
        for time in [job.release, job.start, job.finish, response, job.execution, job.blocked] {
            out.push(b',');
            values::seconds(out, time);
        }
        out.push(b',');
        if let Some(deadline) = job.deadline {
            values::seconds(out, deadline);
        }
        out.extend_from_slice(if job.is_late() { b",1," } else { b",0," });
        values::integer(out, job.preemptions);
        out.push(b',');
        out.extend_from_slice(&self.cores[job.core]);
        sink.end_row();
    }
}
