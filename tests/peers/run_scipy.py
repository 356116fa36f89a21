"""Solves the continuous examples with SciPy's solve_ivp, and prints JSON.

run_scipy.py engine|van-der-pol|robertson STEP END    the states on a grid
run_scipy.py transmission STEP END JOBS.csv           the same, with shifts when those jobs end
run_scipy.py race RPM.json                            the quickest run that is as accurate
"""

import csv
import json
import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator, make_interp_spline

RPM = 30 / math.pi


def engine_rates(_t, y, a, m, load):
    p, n, _, _ = y.tolist()
    r = min(p, 1 / p)
    g = 1 if r < 0.5 else 2 * math.sqrt(r - r * r)
    inflow = (2.821 - 0.05231 * a + 0.10299 * a**2 - 0.00063 * a**3) * math.copysign(
        g, 1 - p
    )
    outflow = -0.366 + 0.08979 * n * p - 0.0337 * n * p**2 + 0.0001 * n**2 * p
    torque = (
        -181.3 + 379.36 * m + 21.91 * 14.6 - 0.85 * 14.6**2 + 0.26 * 15 - 0.0028 * 15**2
    )
    torque += (
        0.027 * n
        - 0.000107 * n**2
        + 0.00048 * n * 15
        + 2.55 * 15 * m
        - 0.05 * 15**2 * m
    )
    return [0.41328 * (inflow - outflow), (torque - load) / 0.14, n, outflow]


def half_turn(_t, y, *_):
    return y[2] - math.pi


half_turn.terminal = True


def engine(method, tolerance, grid=()):
    """The speed in rpm at each crank event, and on the grid."""
    t, last, y = 0.0, 0.0, [0.543, 209.48, 0.0, 0.0]
    angle = integral = 8.973
    firing = compressed = 0.152
    at_events, on_grid = [], []
    options = {
        "method": method,
        "rtol": tolerance,
        "atol": tolerance / 100,
        "events": half_turn,
    }
    for end, load in [(2, 25), (8, 20), (10, 25)]:
        while t < end:
            args = (angle, firing, load)
            piece = solve_ivp(
                engine_rates,
                (t, end),
                y,
                args=args,
                dense_output=len(grid) > 0,
                **options,
            )
            t, y = piece.t[-1], piece.y[:, -1].tolist()
            while len(on_grid) < len(grid) and grid[len(on_grid)] <= t:
                on_grid.append(piece.sol(grid[len(on_grid)])[1] * RPM)
            if piece.status == 1:
                at_events.append(y[1] * RPM)
                firing, compressed, y = compressed, y[3], [y[0], y[1], 0.0, 0.0]
                error = (2000 if t < 5 else 3000) / RPM - y[1]
                wanted = 0.0614 * error + integral
                angle = min(max(wanted, 0), 90)
                if angle == wanted:
                    integral += 0.0723 * error * (t - last)
                last = t
    return np.array(at_events), on_grid


def race(theirs):
    """Tries three methods, each at the loosest tolerance that matches their error."""
    exact, _ = engine("DOP853", 1e-13)
    goal, entries = abs(theirs - exact).max(), []
    for method in ["RK45", "DOP853", "LSODA"]:
        for tolerance in 10 ** np.arange(-4, -13, -0.5):
            speeds, _ = engine(method, tolerance)
            if (
                len(speeds) == len(exact)
                and (error := abs(speeds - exact).max()) <= goal
            ):
                seconds = []
                for _ in range(5):
                    began = time.perf_counter()
                    engine(method, tolerance)
                    seconds.append(time.perf_counter() - began)
                entries.append((np.median(seconds), method, tolerance, error))
                break
    return dict(
        zip(["seconds", "method", "tolerance", "error"], min(entries)), goal=goal
    )


def van_der_pol(_t, y):
    return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]


def robertson(_t, y):
    slow, middle, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [middle - slow, slow - middle - fast, fast]


def stiff(rates, start, grid):
    options = {"method": "LSODA", "rtol": 1e-12, "atol": 1e-18, "t_eval": grid}
    return solve_ivp(rates, (0, grid[-1]), start, **options).y.tolist()


def table(name):
    """A table of measurements, from the plugin's source."""
    source = Path(__file__).parents[2] / "plugins/transmission/src/tables.rs"
    rows = (
        source.read_text().split(f"const {name}:")[1].split("= [")[1].split(",\n];")[0]
    )
    return np.array(json.loads(f"[{rows}]"))


def transmission(grid, jobs_file):
    """The engine's speed and the gear. A job reads at its start and writes at its finish."""
    torques, up, down = table("ENGINE"), table("UP"), table("DOWN")
    axes = (torques[:, 0], np.arange(800, 4801, 400))
    torque = RegularGridInterpolator(
        axes, torques[:, 1:], bounds_error=False, fill_value=None
    )
    converter = make_interp_spline(
        table("CONVERTER")[:, 0], table("CONVERTER")[:, 1:], k=1
    )
    mph = 2 * math.pi * 60 / 5280

    def rates(_t, y, curve, ratio):
        capacity, gain = converter(ratio * 3.23 * y[1] / y[0])
        impeller = (y[0] / capacity) ** 2
        push = 3.23 * ratio * gain * impeller - 40 - 0.02 * (y[1] * mph) ** 2
        return [(curve(y[0]) - impeller) / 0.02199, push / 12.094]

    with open(jobs_file) as file:
        jobs = [job for job in csv.DictReader(file) if job["instance"] == "logic"]
    starts, finishes = (
        {float(job[key]) for job in jobs} for key in ["start", "finish"]
    )
    times = sorted({*starts, *finishes, *grid, 8, 15})
    y, gear, calls, speeds, gears = [1000, 0], 1, [], [], []
    for t, end in zip(times, [*times[1:], None]):
        throttle = 50 if t < 8 else 30 if t < 15 else 100
        if t in starts:
            rises = gear < 4 and y[1] * mph > np.interp(throttle, up[:, 0], up[:, gear])
            falls = gear > 1 and y[1] * mph < np.interp(
                throttle, down[:, 0], down[:, gear - 1]
            )
            calls.append(gear + int(rises) - int(falls))
        if t in finishes and calls[-3:] == [calls[-1]] * 3:
            gear = calls[-1]
        if t in grid:
            speeds.append(y[0])
            gears.append(gear)
        if end is not None:
            curve = make_interp_spline(axes[1], torque((throttle, axes[1])), k=1)
            args = (curve, [2.393, 1.45, 1, 0.677][gear - 1])
            y = solve_ivp(rates, (t, end), y, args=args, rtol=1e-11, atol=1e-11).y[
                :, -1
            ]
    return [speeds, gears]


def main(problem, *arguments):
    if problem == "race":
        return race(np.array(json.loads(Path(arguments[0]).read_text())))
    step, end = float(arguments[0]), float(arguments[1])
    grid = [round(index * step, 9) for index in range(round(end / step) + 1)]
    if problem == "engine":
        return [engine("DOP853", 1e-12, grid)[1]]
    if problem == "transmission":
        return transmission(grid, arguments[2])
    problems = {
        "van-der-pol": (van_der_pol, [2, 0]),
        "robertson": (robertson, [1, 0, 0]),
    }
    return stiff(*problems[problem], grid)


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
