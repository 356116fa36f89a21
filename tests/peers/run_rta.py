"""Bounds response times on one core with the package `response-time-analysis`.

The argument is a JSON file of task sets. The output is a JSON list that holds, for each task
of each set, its bound, its busy window, and the release within that window that meets the bound.
All times are whole nanoseconds, and priority 0 is the highest.
"""

import json
import sys
from pathlib import Path
from typing import Any

from response_time_analysis import edf, fp, model


def analyse(task_set: dict[str, Any]) -> list[dict[str, int]]:
    tasks = []
    for task in task_set["tasks"]:
        time = model.WCET(task["execution"])
        tasks.append(
            model.Task(
                model.Periodic(task["period"]),
                model.FullyPreemptive(time)
                if task["preemptive"]
                else model.FullyNonPreemptive(time),
                model.Deadline(task["deadline"]),
                model.Priority(len(task_set["tasks"]) - task["priority"]),
            )
        )
    analysis = edf.rta if task_set["policy"] == "edf" else fp.rta
    results = []
    for task in tasks:
        found = analysis(model.taskset(*tasks), task, model.IdealProcessor())
        bound, window = found.response_time_bound, found.busy_window_bound
        if bound is None or window is None or found.search_space is None:
            sys.exit(f"no bound for {task}")
        release = next(at for at, _, time in found.search_space if time == bound)
        results.append({"bound": bound, "window": window, "release": release})
    return results


if __name__ == "__main__":
    task_sets = json.loads(Path(sys.argv[1]).read_text())
    json.dump([analyse(task_set) for task_set in task_sets], sys.stdout)
