"""Times FMPy and `host run` on the same FMUs, and prints a line of seconds for each."""

import statistics
import time

from cases import KINDS, host
from fmpy import simulate_fmu
from fmus import ball_files, oscillator, pack

STEP, STOP, ROUNDS = 0.001, 50, 3
BALL = ["h", "v", "bounces"]


def seconds(action, *arguments, **settings):
    began = time.perf_counter()
    action(*arguments, **settings)
    return time.perf_counter() - began


def compare(title, fmu, interface, outputs, values):
    starts = values | {
        "fmi_interface": interface,
        "fmi_step": STEP,
        "fmi_tolerance": 1e-6,
    }
    flags = [f"--start-value={name}={value}" for name, value in starts.items()]
    flags += [f"--trace={name}" for name in outputs]
    flags += [
        f"--stop-time={STOP}",
        f"--output-interval={STEP}",
        "--output-file=out.csv",
    ]
    settings = {
        "fmi_type": KINDS[interface],
        "stop_time": STOP,
        "output_interval": STEP,
        "relative_tolerance": 1e-6,
        "output": outputs,
        "start_values": values,
        "validate": False,
    }
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(seconds(host, "run", fmu, "--allow-native", "--speed=max", *flags))
        theirs.append(seconds(simulate_fmu, fmu, **settings))
    print(
        f"{title}, {KINDS[interface]}", *map(statistics.median, (ours, theirs)), sep=";"
    )


for kind in KINDS:
    compare("qfmu, FMI 2", oscillator(), kind, ["y1", "y2"], {})
    compare("ball, FMI 3", pack(ball_files(3)), kind, BALL, {"e": 1})
