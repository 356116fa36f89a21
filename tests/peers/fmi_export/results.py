"""FMPy and libcosimpy get the values that `host run` gives, to the bit."""

import os
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave
from rig import ROOT, Fmu, host, host_rows, read_rows, source

Rows = list[dict[str, float]]


def number(cell: str) -> float:
    return float(int(cell, 16)) if cell.startswith("0x") else float(cell)


def stimulus(path: Path) -> Rows:
    """Its rows, with times in seconds and with empty cells filled from above."""
    rows: Rows = [{"time": 0.0}]
    for cells in read_rows(path):
        time = cells.pop("time")
        seconds = float(
            Fraction(time.removesuffix("ms")) / (1000 if "ms" in time else 1)
        )
        given = {name: number(cell) for name, cell in cells.items() if cell}
        rows.append(rows[-1] | given | {"time": seconds})
    return rows[1:]


def signals(fmu: Fmu, rows: Rows, step: float, steps: int) -> Any:
    """A table for FMPy, with a row for each step, since its interpolation rounds."""
    inputs = [it for it in fmu.variables.values() if it.causality == "input"]
    words = {"true": 1, "false": 0}
    starts = {it.name: float(words.get(it.start, it.start)) for it in inputs}
    given = {round(row["time"] / step): row for row in rows}
    table = [starts | given.get(0, {}) | {"time": 0.0}]
    for count in range(1, steps + 1):
        table.append(table[-1] | {"time": count * step})
        if count in given:
            # Two rows with one time make a jump.
            table.append(table[-1] | given[count] | {"time": count * step})
    names = ["time", *starts]
    values = [tuple(row[name] for name in names) for row in table]
    return numpy.array(values, dtype=[(name, float) for name in names])


def under_fmpy(fmu: Fmu, step: float, steps: int, rows: Rows, **options: Any) -> Rows:
    table = signals(fmu, rows, step, steps) if rows else None
    result = fmu.simulate(
        stop_time=step * steps, output_interval=step, input=table, **options
    )
    on_grid = {}
    for row in result:
        if abs(row["time"] / step - round(row["time"] / step)) < 1e-9:
            on_grid[round(row["time"] / step)] = {
                name: row[name] for name in row.dtype.names
            }
    return list(on_grid.values())


def under_libcosim(fmu: Fmu, step: float, steps: int, rows: Rows) -> Rows:
    log_output_level(CosimLogLevel.ERROR)
    execution = CosimExecution.from_step_size(round(step * 1e9))
    slave = execution.add_local_slave(
        CosimLocalSlave(os.path.abspath(fmu.file), "model")
    )
    observer, setter = (
        CosimObserver.create_last_value(),
        CosimManipulator.create_override(),
    )
    assert execution.add_observer(observer) and execution.add_manipulator(setter)
    types = {"Real": float, "Integer": int, "Boolean": bool}
    outputs = [
        it
        for it in fmu.variables.values()
        if it.causality == "output" and it.type in types
    ]
    results: Rows = [{}]
    for count in range(steps):
        for row in (row for row in rows if round(row["time"] / step) == count):
            for name in row.keys() - {"time"}:
                it = fmu.variables[name]
                value = types[it.type](row[name])
                if count == 0:
                    give = getattr(execution, f"{it.type.lower()}_initial_value")
                    assert give(slave, it.valueReference, value)
                give = getattr(setter, f"slave_{it.type.lower()}_values")
                assert give(slave, [it.valueReference], [value])
        assert execution.step()
        results.append({})
        for it in outputs:
            read = getattr(observer, f"last_{it.type.lower()}_values")
            results[-1][it.name] = read(slave, [it.valueReference])[0]
    return results


def assert_equal(found: Rows, expected: list[dict[str, str]], what: object) -> None:
    """Events and FIFOs, whose cells are mostly empty in a trace, have a check of their own."""
    expected = list({row["time"]: row for row in expected}.values())
    assert len(found) == len(expected), (what, len(found), len(expected))
    names = [name for name in found[-1] if all(row.get(name) for row in expected)]
    names = [name for name in names if name != "time"]
    assert any(len({row[name] for row in expected}) > 1 for name in names), (
        what,
        names,
    )
    for ours, theirs in zip(found, expected, strict=True):
        for name in filter(ours.__contains__, names):
            assert ours[name] == float(theirs[name]), (what, name, ours, theirs)


def without_stimulus(name: str, step: float, steps: int, *flags: str) -> None:
    grid = [f"--output-interval={step}", f"--stop-time={step * steps:.9f}"]
    expected = host_rows(name, *flags, *grid)
    new, old = Fmu(name, *flags), Fmu(name, *flags, fmi=2)
    events = {"use_event_mode": True, "early_return_allowed": True}
    assert_equal(under_fmpy(new, step, steps, []), expected, name)
    assert_equal(under_fmpy(new, step, steps, [], **events), expected, (name, events))
    assert_equal(under_fmpy(old, step, steps, []), expected, (name, "FMI 2"))
    assert_equal(under_libcosim(old, step, steps, []), expected, (name, "libcosim"))


def with_stimulus(name: str, step: float, steps: int) -> None:
    """These inputs change on clock edges, where it matters which of the two comes first."""
    rows, stop = stimulus(ROOT / name / "input.csv"), f"--stop-time={step * steps:.9f}"
    expected = host_rows(name, stop, f"--output-interval={step}")
    events = {"use_event_mode": True, "early_return_allowed": True}
    assert_equal(under_fmpy(Fmu(name), step, steps, rows, **events), expected, name)

    changes, before = host_rows(name, stop), expected[:1]
    for count in range(1, steps + 1):
        past = [row for row in changes if float(row["time"]) < count * step - 1e-10]
        before.append(past[-1] | {"time": str(count * step)})
    old = Fmu(name, "--inputs-first", fmi=2)
    assert_equal(under_fmpy(old, step, steps, rows), before, (name, "FMI 2"))
    assert_equal(under_libcosim(old, step, steps, rows), before, (name, "libcosim"))


def plugins() -> None:
    without_stimulus("counter", 0.05, 40, "--start-value=period=30ms")
    without_stimulus("bouncing-ball", 0.01, 300)
    without_stimulus("lowpass", 0.001, 50, "--start-value=x=2.5")


def systems() -> None:
    without_stimulus("examples/thermostat", 0.01, 500)
    without_stimulus("examples/engine", 0.05, 120)


def tasks_clocks_and_folders() -> None:
    name = "examples/transmission"
    rows = stimulus(ROOT / name / "drive.csv")
    expected = host_rows(name, "--stop-time=20", "--output-interval=0.1")
    assert_equal(
        under_fmpy(Fmu(name), 0.1, 200, rows, use_event_mode=True), expected, name
    )

    name = "examples/speed-limiter"
    expected = host_rows(name, "--stop-time=1.5", "--output-interval=0.1")
    assert_equal(under_fmpy(Fmu(name), 0.1, 15, []), expected, name)

    Path("clocked.toml").write_text(
        f"""run.seed = 7
        clock.tick = {{ period = "1/60s", offset = "2ms", duty = 0.25 }}
        model.not = {{ source = "{source("parts")}", model = "Not" }}
        model.dice = {{ source = "{source("parts")}", model = "Dice", params.throws = 99 }}
        connect."not.a" = "tick.out"
        """
    )
    expected = host_rows("clocked.toml", "--stop-time=0.09", "--output-interval=0.001")
    assert_equal(under_fmpy(Fmu("clocked.toml"), 0.001, 90, []), expected, "clocked")


def shared_resources_and_links() -> None:
    Path("data/inner").mkdir(parents=True)
    Path("data/inner/table").write_text("granted")
    Path("private").write_text("not granted")
    Path("data/link").symlink_to("../private")
    Path("tasks.toml").write_text(
        f"""cpu.ecu = {{ speed = 2 }}
        resource.bus = {{ members = ["high.a", "low.b"], protocol = "inheritance" }}
        [model.high]
        source = "{source("jobs")}"
        cpu = "ecu"
        params.script = "2 +a pass -"
        task.job.offset = "2ms"
        [model.low]
        source = "{source("jobs")}"
        cpu = "ecu"
        params.script = "+b 20 - 2 pass"
        task.job.priority = 2
        folders.tables = "data"
        """
    )
    expected = host_rows("tasks.toml", "--stop-time=20ms", "--output-interval=1ms")
    fmu = Fmu("tasks.toml")
    assert_equal(under_fmpy(fmu, 0.001, 20, []), expected, "tasks")
    copies = Path(fmu.folder, "resources/folders").rglob("*")
    assert [path.read_text() for path in copies if path.is_file()] == ["granted"]


def case_studies_with_inputs() -> None:
    with_stimulus("examples/alu", 0.001, 8)
    with_stimulus("examples/crc", 0.00025, 32)
    with_stimulus("examples/i2c", 0.0001, 40)


def case_studies_on_their_own() -> None:
    without_stimulus("examples/risc", 0.001, 500)
    without_stimulus("examples/delta-sigma", 0.001, 200)


def inputs_between_edges_need_no_event_mode() -> None:
    Path("in.csv").write_text("time,x\n0,1\n2.5ms,-3\n7.5ms,4\n")
    flags = ["--input-file=in.csv", "--stop-time=12ms", "--output-interval=0.5ms"]
    expected = host_rows("lowpass", *flags)
    for fmi in 2, 3:
        found = under_fmpy(
            Fmu("lowpass", fmi=fmi), 0.0005, 24, stimulus(Path("in.csv"))
        )
        assert_equal(found, expected, fmi)


def sealed() -> None:
    os.environ["XDG_CONFIG_HOME"] = os.path.abspath("no keys")
    for name in "acme", "partner", "other":
        host("keygen", name)
    seal = [
        "--sign=acme.key",
        "--to=partner.pub",
        "--fix=hush_factor=5",
        "--fix=hush_recipe",
    ]
    host("seal", source("secretive"), *seal, "-o", "pump.sealed")
    keys = ["--identity=partner.key", "--trust=acme.pub"]
    flags = ["--model=Pump", "--start-value=gain=2"]
    expected = host_rows(
        "pump.sealed", *keys, *flags, "--stop-time=50ms", "--output-interval=1ms"
    )

    # The publisher has no key that opens it, and the partner has.
    for fmu in (
        Fmu("pump.sealed", "--model=Pump"),
        Fmu("pump.sealed", *keys, *flags, fmi=2),
    ):
        files = [path for path in Path(fmu.folder).rglob("*") if path.is_file()]
        resources = [path.read_bytes() for path in files if path.suffix != ".so"]
        assert Path("pump.sealed").read_bytes() in resources
        assert not any(b"hush" in data or b"\0asm" in data for data in resources)

        fmu.refuses(fmu.instantiate, "its publisher is unknown", "TACTUS_TRUST")
        os.environ["TACTUS_TRUST"] = "acme.pub"
        fmu.refuses(fmu.instantiate, "no key was given", "TACTUS_IDENTITY")
        os.environ["TACTUS_IDENTITY"] = "other.key"
        fmu.refuses(fmu.instantiate, "wrong key")
        os.environ["TACTUS_IDENTITY"] = "partner.key"
        options = {"start_values": {"gain": 2.0}, "debug_logging": True}
        assert_equal(under_fmpy(fmu, 0.001, 50, [], **options), expected, "sealed")
        options["start_values"] = {"fault": "panic"}
        fmu.refuses(lambda: fmu.simulate(**options), "its seal keeps private")  # noqa: B023
        assert "hush" not in "".join(fmu.log)
        del os.environ["TACTUS_TRUST"], os.environ["TACTUS_IDENTITY"]
