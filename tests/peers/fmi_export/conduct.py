"""How the library behaves in the importer's process, and what it does with bad calls."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import fmpy
from rig import Fmu, Instance, source


def instances_share_nothing() -> None:
    counter, ball = Fmu("counter"), Fmu("bouncing-ball", fmi=2)
    instances = [counter.instantiate() for _ in range(50)]
    other = ball.instantiate().start()

    def run(number: int) -> int:
        instance: Instance = instances[number]
        instance["period"] = (number + 1) / 1000
        instance.start()
        for count in range(100):
            instance.step(count / 100, 0.01)
        return int(instance["count"])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(50))) == [1000 // (n + 1) for n in range(50)]
    assert other["h"] == 1


def status(key: str) -> str:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith(key))


def nothing_is_left_behind() -> None:
    # An empty cache makes the compiler run in this process.
    counter, other = Fmu("counter"), Fmu("bouncing-ball", fmi=2)
    os.environ["XDG_CACHE_HOME"] = os.path.abspath("cache")
    threads, handled = int(status("Threads")), int(status("SigCgt"), 16)
    for fmu in [counter, other] * 3:
        assert len(fmpy.simulate_fmu(fmu.file, output_interval=0.1)) == 11
        deadline = time.monotonic() + 60
        while int(status("Threads")) > threads:
            assert time.monotonic() < deadline, "a thread is still there"
            time.sleep(0.01)

    maps = Path("/proc/self/maps").read_text().splitlines()
    assert len({line.split(None, 5)[5] for line in maps if "/binaries/" in line}) == 1
    new = int(status("SigCgt"), 16) & ~handled
    # wasmtime takes SIGILL, SIGFPE and SIGSEGV, and glibc 32 and 33.
    assert {bit + 1 for bit in range(64) if new >> bit & 1} <= {4, 8, 11, 32, 33}


def failures_become_a_status() -> None:
    Path("bad.toml").write_text(
        f"""limits = {{ call_time = "200ms", memory = "16MiB" }}
        model.bad = {{ source = "{source("misbehaving")}", params.how = "well" }}
        """
    )
    for fmi in 2, 3:
        fmu = Fmu("bad.toml", fmi=fmi)
        model = fmu.instantiate()
        for how, cause in [
            ("panic", "the gearbox has 0 gears"),
            ("loop", "ran for over 200ms"),
            ("memory", "16 MiB of memory"),
            ("recursion", "of stack"),
            ("frames", "outside its memory"),
            ("deltas", "time stands still"),
            ("escapes", "\\u{1b}[31mred\\nhelp: forged"),
            ("%s%n", "no way `%s%n`"),
        ]:
            model["bad.how"] = how
            fmu.refuses(partial(model.start().step, 0, 1), "DoStep", "3ms", cause)
            fmu.refuses(partial(model.step, 1, 1), "after a failure", "reset")
            assert model["bad.count"] >= 2
            model.raw.reset()
        model.start().step(0, 1)
        assert model["bad.count"] == 1000

    # The model's stack is part of the calling thread's.
    threading.stack_size(256 << 10)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(
            fmu.refuses, partial(model.step, 1, 1), "this thread has less"
        ).result()


def bad_calls() -> None:
    for fmi in 2, 3:
        fmu = Fmu("counter", fmi=fmi)
        model = fmu.instantiate()
        raw = model.raw
        fmu.refuses(partial(model.step, 0, 1), "DoStep", "before initialization")
        fmu.refuses(raw.exitInitializationMode, "enter initialization mode first")
        fmu.refuses(partial(model.enter, 2, 1), "cannot start at 2 s and stop at 1 s")
        fmu.refuses(partial(model.enter, float("nan")), "a finite start time")
        fmu.refuses(partial(model.__setitem__, "period", 0.0), "from 1e-9")
        fmu.refuses(partial(model.enter().step, 0, 1), "in initialization mode")
        raw.exitInitializationMode()
        fmu.refuses(raw.enterInitializationMode, "reset the instance first")
        fmu.refuses(partial(raw.getBoolean, [99]), "value reference 99", "0 to 2")
        fmu.refuses(
            partial(raw.getBoolean, [1]), "`period` has the type", "not Boolean"
        )
        fmu.refuses(partial(model.step, 0.5, 1), "begins at 0.5 s, but the time is 0 s")
        for size in -1, float("nan"), float("inf"), 1e11:
            fmu.refuses(partial(model.step, 0, size), "cannot take a step")
        fmu.refuses(
            partial(raw.setDebugLogging, True, ["all"]), "no log category `all`"
        )
        state = raw.getFMUstate if fmi == 2 else raw.getFMUState
        fmu.refuses(state, "does not have that capability")
        if fmi == 3:
            fmu.refuses(raw.enterEventMode, "without event mode")
            fmu.refuses(raw.updateDiscreteStates, "in step mode")
            fmu.refuses(partial(raw.getFloat64, [0, 1], 1), "2 variables have 1 values")
            fmu.refuses(
                partial(raw.fmi3GetFloat64, raw.component, None, 1, None, 1), "null"
            )
            fmu.refuses(partial(raw.fmi3Terminate, None))

        # None of that has changed it.
        model.step(0, 1)
        raw.terminate()
        fmu.refuses(partial(model.step, 1, 1), "after termination")
        assert model["count"] == 10
        raw.freeInstance()

        token, fmu.description.guid = fmu.description.guid, "{another}"
        fmu.refuses(fmu.instantiate, "the token is `{another}`", token)
        fmu.description.guid = token
        resources = Path(fmu.folder, "resources")
        (resources / "models/0.wasm").write_bytes(b"\0asm")
        fmu.refuses(fmu.instantiate, "cannot load", "0.wasm")
        (resources / "tactus.json").write_text("{")
        fmu.refuses(fmu.instantiate, "tactus.json` is damaged", "unpack the whole FMU")
        (resources / "tactus.json").unlink()
        fmu.refuses(fmu.instantiate, "cannot read", "tactus.json")
