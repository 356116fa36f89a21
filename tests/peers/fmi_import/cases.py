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
import urllib.request
from pathlib import Path

import numpy as np
from fmpy import simulate_fmu
from fmus import CLOCKS, ECHOED, HERE, ball_files, oscillator, pack, python_lag

ROOT = HERE.parents[2]
LANDING = math.sqrt(2 / 9.81)
KINDS = {"cs": "CoSimulation", "me": "ModelExchange"}


def host(*arguments, code=0, says=(), never=(), **environment):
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
    assert not any(part in done.stderr for part in never), (never, done.stderr)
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


def steps_end_at_the_rows_of_a_stimulus():
    example = ROOT / "examples/i2c"
    host("export", example, "-o", "i2c.fmu")
    Path("in.csv").write_text((example / "input.csv").read_text())
    expected = run(example)
    flags = "".join(f" --trace {name}" for name in list(expected[0])[1:])
    assert run("i2c.fmu", "--input-file in.csv" + flags, never=["warning"]) == expected

    fmu = pack(ball_files(3))
    rows = ["0.0123,5", "0.012300001,1000", "0.012300002,5", "0.015,5", "0.0171,0"]
    Path("in.csv").write_text("\n".join(["time,thrust", *rows, "0.0333,"]))
    flags = "--stop-time 0.1 --input-file in.csv --record run.rec"
    recorded = run(fmu, flags, never=["warning"])
    assert abs(float(recorded[-1]["v"]) + 0.981 - 5 * 0.0048 - 995e-9) < 1e-12
    assert run(fmu, "--stop-time 0.1 --replay run.rec") == recorded


def an_input_set_on_the_live_page_replays():
    """The FMU could not foresee it, so a replay must not tell it either."""
    fmu = pack(ball_files(3))
    Path("in.csv").write_text("time,thrust\n0.0123,5\n")
    flags = "--allow-native --ui --paused --speed max --stop-time 0.1 --record run.rec"
    flags += " --input-file in.csv --output-file live.csv"
    command = [ROOT / "target/release/host", "run", fmu, *flags.split()]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as live:
        address = live.stderr.readline().split()[-1] + "command"
        try:
            for order in [
                {"command": "step", "time": "34.5ms"},
                {"command": "set", "name": "thrust", "value": 70},
                {"command": "step", "time": "1s"},
            ]:
                direct.open(address, json.dumps(order).encode()).close()
            assert live.wait(600) == 0
        finally:
            live.kill()
    replayed = run(fmu, "--stop-time 0.1 --replay run.rec")
    assert float(replayed[-1]["v"]) > 2
    assert Path("out.csv").read_text() == Path("live.csv").read_text()


def a_missed_change_gets_a_warning():
    files = ball_files(3)
    pack(files)
    Path("s.toml").write_text("""
        run = { stop_time = "50ms" }
        model.ball = { source = "m.fmu" }
        clock.fast = { period = "2ms" }
        connect.ball.Boolean_in = "fast.out"
    """)
    says = ["`Boolean_in` changed at 1ms and again at 2ms", "`fmi_early_return=false`"]
    run("s.toml", says=says, never=["again at 3ms", "again at 12ms"])
    run("s.toml", "", {"ball.fmi_early_return": "false"}, never=["warning"])
    run("s.toml", "", {"ball.fmi_step": "1ms"}, never=["warning"])

    text = files["modelDescription.xml"].replace('StepSize="true"', 'StepSize="false"')
    fmu = pack(files | {"modelDescription.xml": text})
    Path("in.csv").write_text("time,thrust\n1ms,1\n2ms,2\n13ms,3\n14ms,2\n")
    says = ["`thrust` changed at 13ms and again at 14ms", "`fmi_step`"]
    run(fmu, "--input-file in.csv", says=says, never=["fmi_early_return"])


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


def a_signal_while_loading_leaves_no_files():
    Path("out.csv").write_text("kept\n")
    for name in ["SIGINT", "SIGTERM"]:
        code = "#include <signal.h>\n__attribute__((constructor)) static void f(void)"
        fmu = pack(ball_files(3, code=f"{code} {{ raise({name}); }}\n"))
        says = ["interrupted while loading `m.fmu`"]
        run(fmu, code=2, says=says)
        for command in ["check", "analyze"]:
            host(command, fmu, "--allow-native", code=2, says=says)
    assert Path("out.csv").read_text() == "kept\n"

    # Every plugin is compiled first, while a signal still ends the process at once.
    Path("s.toml").write_text('model.a.source = "m.fmu"\nmodel.b.source = "no.wasm"')
    run("s.toml", code=2, says=["cannot read"], never=["interrupted"])


def an_exported_fmu_explains_itself():
    garbled = ["\\n", "failed: fmi3"]
    host("export", ROOT / "examples/alu", "-o", "alu.fmu")
    Path("out.csv").write_text("kept\n")
    run("alu.fmu", "", {"alu.a": 99}, code=2, says=["out of range", "help: give 0 to"])
    assert Path("out.csv").read_text() == "kept\n"
    Path("s.toml").write_text('[model.m]\nsource = "alu.fmu"\nstart = { alu.a = 3 }')
    assert run("s.toml", "--stop-time 1ms --trace m.alu.a")[0]["m.alu.a"] == "3"
    Path("in.csv").write_text("time,alu.a\n1ms,99\n")
    says = ["failed: cannot set `alu.a`", "\nhelp: give a whole number"]
    run("alu.fmu", "--input-file in.csv", code=1, says=says, never=garbled)

    os.environ["XDG_CONFIG_HOME"] = os.path.abspath("no keys")
    host("keygen", "me")
    plugin = ROOT / "target/plugins/counter.wasm"
    host("seal", plugin, "--sign=me.key", "--to=me.pub", "-o", "counter.sealed")
    host("export", "counter.sealed", "-o", "m.fmu")
    refusal = {"code": 2, "never": [*garbled, "--trust", "--identity"]}
    run("m.fmu", says=["is signed by", "\nhelp: get", "TACTUS_TRUST"], **refusal)
    run("m.fmu", says=["\nhelp: set TACTUS_IDENTITY"], TACTUS_TRUST="me.pub", **refusal)
    assert run("m.fmu", TACTUS_TRUST="me.pub", TACTUS_IDENTITY="me.key")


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
    host("run", "bold.toml", code=2, says=["`allow_native`", "`--allow-native`"])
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
    refused(edited("{ball}", "{other}"), "`fmi3InstantiateCoSimulation` failed")
    windows = {
        n.replace(binary, "binaries/x86_64-windows/ball.dll"): d
        for n, d in files.items()
    }
    refused(pack(windows), "no binary for this machine", "x86_64-windows")
    refused(pack(files | {binary: b"MZ" + bytes(999)}), "does not load")
    for size in (20, 100, 5000):
        refused(pack(files | {binary: files[binary][:size]}), "ball.so` is cut off")
    beside = binary.replace("ball.so", "libmore.so.1")
    refused(pack(files | {beside: files[binary][:5000]}), "libmore.so.1` is cut off")
    refused(pack(files, "m.zip"), "rename it", "`.fmu`")
    refused(
        pack(files), "`greting`", "did you mean `greeting`?", values={"greting": "x"}
    )
    refused("m.fmu", "out of range", values={"e": 2})
    refused("m.fmu", "no interface", values={"fmi_interface": "both"})
    run("m.fmu", "--trace height", code=2, says=["height"])


if __name__ == "__main__":
    globals()[sys.argv[1]]()
