"""Simulates task sets with SimSo.

The argument is a JSON file of task sets. The output is a JSON list that holds, for each set,
the seconds that the simulation took and each task's finished jobs as [release, start, finish].
All times are whole nanoseconds, and priority 0 is the highest.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from simso.configuration import Configuration  # type: ignore[import-untyped]
from simso.core import JobEvent, Model  # type: ignore[import-untyped]

SCHEDULERS = {
    "fixed-priority": "simso.schedulers.FP",
    "edf": "simso.schedulers.EDF_mono",
}


def configure(task_set: dict[str, Any]) -> Any:
    configuration = Configuration()
    # With one cycle to SimSo's unit of time, no number is ever rounded.
    configuration.cycles_per_ms = 1
    configuration.duration = task_set["stop"]
    configuration.scheduler_info.clas = SCHEDULERS[task_set["policy"]]
    for core in range(task_set["cores"]):
        configuration.add_processor(name=f"core{core}", identifier=core)
    for index, task in enumerate(task_set["tasks"]):
        configuration.add_task(
            name=f"t{index}",
            identifier=index,
            period=task["period"],
            activation_date=task["offset"],
            deadline=task["deadline"],
            wcet=task["execution"],
            abort_on_miss=False,
            data={"priority": -task["priority"]},
        )
    return configuration


def finished_jobs(task: Any) -> list[list[int]]:
    """SimSo's `start_date` is the release, so a start is the first execution that takes time."""
    starts: dict[Any, int] = {}
    for date, event in task.monitor:
        if event.event == JobEvent.EXECUTE:
            starts.setdefault(event.job, date)
        elif event.event == JobEvent.PREEMPTED and starts[event.job] == date:
            del starts[event.job]
    return [
        [int(job.activation_date), starts[job], job.end_date]
        for job in task.jobs
        if job.end_date is not None
    ]


def simulate(task_set: dict[str, Any]) -> dict[str, Any]:
    model = Model(configure(task_set))
    began = time.perf_counter()
    model.run_model()
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "jobs": [finished_jobs(t) for t in model.task_list]}


if __name__ == "__main__":
    task_sets = json.loads(Path(sys.argv[1]).read_text())
    json.dump([simulate(task_set) for task_set in task_sets], sys.stdout)
