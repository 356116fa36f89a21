"""The import tests. The argument names one, which runs in the current folder."""

import csv
import json
import math
import os
import random
import signal
import struct
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
from fmpy import simulate_fmu
from fmus import CLOCKS, ECHOED, HERE, ball_files, oscillator, pack, python_lag

ROOT = HERE.parents[2]
LANDING = math.sqrt(2 / 9.81)
KINDS = {"cs": "CoSimulation", "me": "ModelExchange"}


def host(*arguments, code=0, says=(), **environment):
    """Runs `host`, and checks that it leaves no temporary file."""
    temporary = Path("temporary").resolve()
    temporary.mkdir(exist_ok=True)
    environment |= {
        "TMPDIR": str(temporary),
        "XDG_CACHE_HOME": str(ROOT / "target/cache"),
    }
    command = [ROOT / "target/release/host", *arguments]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=False,
    )
    assert done.returncode == code, (arguments, done.returncode, done.stderr)
    assert all(part in done.stderr for part in says), (says, done.stderr)
    assert not list(temporary.iterdir())
    return done.stdout


def run(file, flags="", values=None, **rest):
    """The rows of a run's trace."""
    starts = [f"--start-value={name}={value}" for name, value in (values or {}).items()]
    flags += " --allow-native --speed=max --output-file=out.csv"
    host("run", file, *flags.split(), *starts, **rest)
    if "code" in rest:
        return []
    with open("out.csv", newline="") as trace:
        return list(csv.DictReader(trace))


def first(rows, name, value):
    return next(float(row["time"]) for row in rows if row[name] == value)


def stimulus(name, before, time, after):
    """One jump, for `host` in in.csv and as FMPy takes it."""
    Path("in.csv").write_text(
        f"time,{name}\n0,{before}\n{time},{before}\n{time},{after}\n"
    )
    rows = [(0, before), (time, before), (time, after), (100, after)]
    return np.array(rows, dtype=[("time", float), (name, float)])


def agree(rows, theirs, tolerance, start=0):
    """Each of our rows is FMPy's last one at that time."""
    last = {round((row["time"] - start) * 1e9): row for row in theirs}
    assert len(rows) > 50
    assert math.isclose(float(rows[-1]["time"]) + start, theirs["time"][-1])
    for row in rows:
        other = last[round(float(row["time"]) * 1e9)]
        for name in theirs.dtype.names[1:]:
            assert abs(float(row[name]) - other[name]) <= tolerance, (name, row, other)


def qfmu_agrees_with_fmpy():
    fmu, inputs = oscillator(), stimulus("u1", -1, 0.5, 2)
    for interface, tolerance in [("cs", 1e-12), ("me", 1e-6)]:
        values = {"fmi_interface": interface, "fmi_step": "10ms", "fmi_tolerance": 1e-9}
        # qfmu resets its input as it starts, which FMPy's solver survives only if that is no jump.
        starts = {"x2_start": 3, "u1_start": -1 if interface == "me" else 0}
        flags = "--input-file in.csv --output-interval 10ms --stop-time 2s"
        theirs = simulate_fmu(
            fmu,
            fmi_type=KINDS[interface],
            stop_time=2,
            output_interval=0.01,
            relative_tolerance=1e-10,
            input=inputs,
            start_values=starts,
        )
        agree(run(fmu, flags, values | starts), theirs, tolerance)


def pythonfmu3_agrees_with_fmpy():
    fmu, inputs = python_lag(), stimulus("u", 1, 0.5, -1)
    library = Path(
        *(sysconfig.get_config_var(name) for name in ("LIBDIR", "INSTSONAME"))
    )
    flags = "--input-file in.csv --output-interval 10ms --stop-time 1s"
    rows = run(fmu, flags, {"tau": 0.2, "fmi_step": "10ms"}, LD_PRELOAD=str(library))
    settings = {"stop_time": 1, "output_interval": 0.01, "start_values": {"tau": 0.2}}
    agree(rows, simulate_fmu(fmu, input=inputs, **settings), 1e-12)
    host("run", fmu, "--allow-native", code=2, says=["LD_PRELOAD"])


def events_agree_with_fmpy():
    for version in (2, 3):
        fmu, inputs = pack(ball_files(version)), stimulus("thrust", 0, 0.7, 2)
        for interface, tolerance in [("cs", 1e-12), ("me", 1e-6)]:
            has_events = version == 3 and interface == "cs"
            settings = {
                "fmi_type": KINDS[interface],
                "output": ["h", "v", "bounces", "ticks", "late"],
                "output_interval": 0.01,
                "relative_tolerance": 1e-10,
                "start_values": {"e": 0.8, "h": 1.25},
                "use_event_mode": has_events,
                "early_return_allowed": has_events,
                "validate": False,
            }
            values = {"fmi_interface": interface, "e": 0.8, "h": 1.25}
            rows = run(fmu, "--input-file in.csv --output-interval 10ms", values)
            agree(rows, simulate_fmu(fmu, input=inputs, **settings), tolerance)
            assert rows[-1]["bounces"] == "2"
            rows = run(fmu, "--output-interval 10ms", values | {"fmi_start_time": 0.62})
            assert rows[-1]["time"] == "0.88"
            if interface == "cs":
                agree(
                    rows,
                    simulate_fmu(fmu, start_time=0.62, **settings),
                    tolerance,
                    0.62,
                )


def events_come_at_their_nanosecond():
    for version, interface in [(3, "cs"), (3, "me"), (2, "me")]:
        fmu = pack(ball_files(version))
        for solver in ["explicit", "stiff", "1ms"]:
            values = {
                "fmi_interface": interface,
                "fmi_step": "110ms",
                "fmi_solver": solver,
            }
            rows = run(fmu, "", values)
            assert abs(first(rows, "bounces", "1") - LANDING) <= 1e-9
            assert abs(first(rows, "bounces", "2") - 2.4 * LANDING) <= 2e-9
            assert first(rows, "ticks", "3") == 0.75
            assert interface == "cs" or 0.605 < first(rows, "late", "1") <= 0.66
    rows = run(pack(ball_files(3)), "", {"fmi_early_return": "false"})
    assert first(rows, "bounces", "1") == 0.46


def an_input_counts_from_its_own_time():
    seeded = random.Random(7)
    for version in (2, 3):
        fmu = pack(ball_files(version))
        for interface in ["cs", "me"] * 4:
            time = seeded.randrange(1, 300_000) / 1e6
            stimulus("thrust", 0, time, 5)
            values = {"fmi_interface": interface, "fmi_early_return": 0}
            last = run(fmu, "--input-file in.csv --stop-time 0.3333", values)[-1]
            assert last["time"] == "0.3333"
            assert abs(float(last["v"]) + 9.81 * 0.3333 - 5 * (0.3333 - time)) < 1e-9


def a_sixtieth_of_a_second_never_drifts():
    files = ball_files(2)
    text = files["modelDescription.xml"].replace(
        'stepSize="0.01"', f'stepSize="{1 / 60}"'
    )
    files["modelDescription.xml"] = text.replace('StepSize="true"', 'StepSize="false"')
    rows = run(pack(files), "--stop-time 100.01", {"fixed": 1 / 60, "e": 1})
    times = [
        round(float(row["time"]) * 60, 6) for row in rows if row["time"] != "100.01"
    ]
    assert times == list(range(6001))


def every_type_goes_in_and_comes_out():
    texts = {
        "Float32": "0.1",
        "Float64": "-1e300",
        "Real": "0.1",
        "Integer": "-7",
        "Boolean": "1",
    }
    texts |= {"String": "süß, 100%s", "Binary": "00ff10", "Enumeration": "1"}
    for bits in (8, 16, 32, 64):
        texts |= {
            f"Int{bits}": str(-(2 ** (bits - 1))),
            f"UInt{bits}": str(2**bits - 1),
        }
    for version in (2, 3):
        fmu = pack(ball_files(version))
        values = {f"{kind}_in": texts[kind] for kind in ECHOED[version]}
        for interface in KINDS:
            more = {"fmi_interface": interface, "greeting": "good day", "fmi_locals": 1}
            last = run(fmu, "--stop-time 20ms", values | more)[-1]
            assert [last[f"{kind}_out"] for kind in ECHOED[version]] == list(
                values.values()
            )
            assert (last["message"], last["der_v"]) == ("good day world", "-9.81")
        numbers = [kind for kind in ECHOED[version] if kind not in ("String", "Binary")]
        starts = {f"{kind}_in": texts[kind] for kind in numbers} | {"Boolean_in": True}
        theirs = simulate_fmu(
            fmu,
            start_values=starts,
            output=[f"{kind}_out" for kind in numbers],
            validate=False,
        )[-1]
        for kind in numbers:
            other = theirs[f"{kind}_out"]
            assert type(other)(json.loads(last[f"{kind}_out"])) == other, kind


def arrays_agree_with_fmpy_and_follow_their_size():
    fmu, values = pack(ball_files(3)), {"a": "1 2 3", "gain": "4 5 6"}
    theirs = simulate_fmu(fmu, start_values=values, output=["b"], validate=False)["b"][
        -1
    ]
    last = run(fmu, "", values)[-1]
    assert (
        [float(last[f"b[{index}]"]) for index in range(3)]
        == list(theirs)
        == [4, 10, 18]
    )
    last = run(fmu, "", {"gain": 2, "n": 5, "a": "1 2 3 4 5", "gain[4]": 10})[-1]
    assert [float(last[f"b[{index}]"]) for index in range(5)] == [2, 4, 6, 8, 50]
    host("inspect", fmu, "--start-value=a=1 2", code=2, says=["has 3 elements, not 2"])


def clocks_are_events_and_instances_share_nothing():
    pack(ball_files(3, CLOCKS))
    Path("s.toml").write_text("""
        run = { stop_time = "1s" }
        model.one = { source = "m.fmu" }
        model.two = { source = "m.fmu", params = { fmi_interface = "me", h = 20 } }
        [connect]
        "two.kick" = "one.hit"
        "two.Float64_in" = "one.impact"
        "two.Int32_in" = "one.bounces"
        "two.a[0]" = "one.impact"
    """)
    rows = run("s.toml")
    assert abs(first(rows, "two.kicks", "102") - LANDING) <= 1e-9
    assert first(rows, "one.kicks", "3") == first(rows, "two.kicks", "103") == 0.605
    last = rows[-1]
    assert math.isclose(float(last["one.impact"]), -9.81 * LANDING)
    assert last["two.Float64_out"] == last["two.b[0]"] == last["one.impact"]
    assert (last["one.copies"], last["two.copies"], last["two.Int32_out"]) == (
        "1",
        "1",
        "1",
    )


def an_fmu_can_end_or_fail_the_run():
    for version in (2, 3):
        fmu = pack(ball_files(version))
        for interface in KINDS:
            assert (
                run(fmu, "", {"fmi_interface": interface, "end": 0.295})[-1]["time"]
                == "0.3"
            )
            says = [
                "`Ball` failed",
                "the ball has burst" + (" (0." if version == 2 else ""),
            ]
            run(fmu, "", {"fmi_interface": interface, "fail": 0.1}, code=1, says=says)
    run(fmu, "", {"fmi_early_return": 0, "fixed": -1}, code=1, says=["returned early"])


def ctrl_c_leaves_no_files():
    command = [
        ROOT / "target/release/host",
        "run",
        pack(ball_files(3)),
        "--allow-native",
    ]
    command += ["--stop-time=1000", "--start-value=e=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        unpacked = list(Path().glob("tactus-fmu-*"))
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert len(unpacked) == 1
    assert not unpacked[0].exists()


def delta_sigma_runs_as_two_coupled_fmus():
    example, plugin = (
        ROOT / "examples/delta-sigma",
        ROOT / "target/plugins/delta-sigma.wasm",
    )
    Path("s.toml").write_text(
        (example / "fmus.toml").read_text().replace("../../target/", "")
    )
    host("export", plugin, "--model", "Sine", "-o", "sine.fmu")
    host("export", plugin, "--model", "Modulator", "-o", "modulator.fmu")
    flags = "--output-interval 1ms --trace source.level --trace modulator.bit"
    ours, plain = run("s.toml", flags), run(example / "system.toml", flags)
    levels = [row["source.level"] for row in plain]
    assert [row["source.level"] for row in ours] == levels
    # The two FMUs have their events together, so the modulator takes each level at its next edge.
    delayed = (f"{row['time']},{level}\n" for row, level in zip(plain, ["0", *levels]))
    Path("in.csv").write_text("time,level\n" + "".join(delayed))
    flags = (
        "--model Modulator --input-file in.csv --output-interval 1ms --stop-time 100ms"
    )
    alone = run(plugin, flags, {"order": 3})
    assert [row["modulator.bit"] for row in ours] == [row["bit"] for row in alone]
    assert 30 < sum(row["modulator.bit"] == "1" for row in ours) < 70


def code_runs_only_with_the_flag():
    files = ball_files(3)
    Path("mark.c").write_text(
        '#include <stdio.h>\n__attribute__((constructor)) void f(void) { fopen("mark", "w"); }'
    )
    subprocess.run(["cc", "-shared", "-fPIC", "mark.c", "-o", "mark.so"], check=True)
    binary = next(name for name in files if name.endswith(".so"))
    fmu = pack(files | {binary: Path("mark.so").read_bytes()})
    Path("s.toml").write_text('[model.ball]\nsource = "m.fmu"\n')
    Path("bold.toml").write_text(
        'run.allow_native = true\n[model.ball]\nsource = "m.fmu"\n'
    )
    for file in (fmu, "s.toml"):
        assert "thrust" in host("inspect", file)
        host("run", file, code=2, says=["native code", "--allow-native"])
        host("check", file, code=2, says=["--allow-native"])
        host("analyze", file, code=2, says=["--allow-native"])
        host("export", file, "-o", "again.fmu", code=2, says=["an FMU already"])
    host("run", "bold.toml", code=2, says=["allow_native"])
    standard = json.loads(host("inspect", fmu, "--json"))["standard"]
    assert standard == "FMI 3.0 Co-Simulation and Model Exchange"
    assert not Path("mark").exists()
    run(fmu, code=2, says=["lacks the function `fmi3InstantiateCoSimulation`"])
    assert Path("mark").exists()


def odd_archives_read_like_clean_ones():
    files = ball_files(3)
    clean, text = run(pack(files)), files["modelDescription.xml"]
    assert run(pack({"./" + name: data for name, data in files.items()})) == clean
    assert (
        run(pack({n.replace("/", "\\"): data for n, data in files.items()}, "M.FMU"))
        == clean
    )
    for encoding in ["utf-8-sig", "utf-16", "iso-8859-1"]:
        declared = text.replace("UTF-8", encoding.removesuffix("-sig")).replace(
            "\n", "\r\n"
        )
        fmu = pack(files | {"modelDescription.xml": declared.encode(encoding)})
        assert run(fmu) == clean
        assert "Bälle" in host("inspect", fmu)


def bad_input_gets_a_clear_error():
    def refused(fmu, *says, code=2, values=None):
        Path("out.csv").write_text("kept\n")
        run(fmu, "", values, code=code, says=[*says, "help:"])
        assert Path("out.csv").read_text() == "kept\n"

    def edited(old, new):
        assert old in text
        return pack(files | {"modelDescription.xml": text.replace(old, new)})

    def stating(size):
        data = bytearray(Path(pack(files)).read_bytes())
        struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
        Path("m.fmu").write_bytes(data)
        return "m.fmu"

    files = ball_files(3)
    text, binary = (
        files["modelDescription.xml"],
        next(n for n in files if n.endswith(".so")),
    )
    refused("missing.fmu", "cannot read `missing.fmu`")
    Path("cut.fmu").write_bytes(Path(pack(files)).read_bytes()[:-100])
    refused("cut.fmu", "not a sound zip archive")
    refused(
        pack({"a/" + n: data for n, data in files.items()}), "no `modelDescription.xml`"
    )
    for name in [
        "../out",
        "resources/../../out",
        "..\\out",
        str(Path("out").resolve()),
    ]:
        refused(pack(files | {name: "x"}), "leaves the archive")
    assert not Path("out").exists()
    refused(stating(2**30), "the limit is 1 GiB")
    refused(stating(2), "not a sound zip archive")
    refused(edited("</ModelVariables>", ""), "not sound XML")
    refused(edited('fmiVersion="3.0"', 'fmiVersion="1.0"'), "it is for FMI 1.0")
    refused(edited('start="0.7"', 'start="much"'), "line 14", "`e`")
    refused(
        edited('Indicator valueReference="1"', 'Indicator valueReference="999"'),
        "not exist",
    )
    refused(
        edited('Dimension valueReference="53"', 'Dimension start="9999999999"'),
        "1000000",
    )
    refused(edited("{ball}", "{other}"), "`fmi3InstantiateCoSimulation` failed", code=1)
    windows = {
        n.replace(binary, "binaries/x86_64-windows/ball.dll"): d
        for n, d in files.items()
    }
    refused(pack(windows), "no binary for this machine", "x86_64-windows")
    refused(pack(files | {binary: b"MZ" + bytes(999)}), "does not load")
    refused(
        pack(files), "`greting`", "did you mean `greeting`?", values={"greting": "x"}
    )
    refused("m.fmu", "out of range", values={"e": 2})
    refused("m.fmu", "no interface", values={"fmi_interface": "both"})
    run("m.fmu", "--trace height", code=2, says=["height"])


if __name__ == "__main__":
    globals()[sys.argv[1]]()
