"""Sweeps of FMUs, and sweeps on Dask. They run in the folder of `heating` in e2e/sweep.rs."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
HOST = ROOT / "target/release/host"
BUSY = ROOT / "target/test-plugins/busy.wasm"
DASK = Path(sys.executable).parent / "dask"
PATIENCE = 300

sys.path[:0] = [str(ROOT / "python"), str(ROOT / "tests/peers/fmi_import")]
os.environ["XDG_CACHE_HOME"] = str(ROOT / "target/cache")


def finish(command, code, *parts, **environment):
    ended = subprocess.run(
        command,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        env=os.environ | environment,
        check=False,
    )
    assert ended.returncode == code, ended
    assert all(part in ended.stderr for part in parts), ended
    assert "Traceback" not in ended.stderr and not ended.stdout, ended


def local(arguments, code, *parts, **environment):
    finish([HOST, "sweep", *arguments.split()], code, *parts, **environment)


def same(first, second):
    assert Path(first).read_bytes() == Path(second).read_bytes(), (first, second)


def unruly_fmu():
    """A ball that prints, crashes where it should fail, and fails if a process loads it twice."""
    import fmus as maker

    source = (maker.HERE / "ball.c").read_text()
    crash = "(*(volatile int *)0 = 0)"
    Path("ball.c").write_text(source.replace('refuse(b, "the ball has burst")', crash))
    maker.HERE = Path.cwd()
    code = """#include <stdio.h>
        #include <stdlib.h>
        __attribute__((constructor)) static void hello(void) {
            puts("noise"), fflush(stdout), fputs("noise", stderr);
            if (getenv("LOADED")) exit(7);
            setenv("LOADED", "1", 1);
        }
    """
    files = maker.ball_files(3, code=code)
    maker.pack(files)
    maker.pack({"modelDescription.xml": files["modelDescription.xml"]}, "bare.fmu")
    return "m.fmu --allow-native --param fail=9,0.5 --param e=0.7..0.9:0.1 --trace h"


def fmus():
    import csv

    arguments = unruly_fmu()
    Path("tmp").mkdir()
    for jobs in (1, 3):
        flags = f"{arguments} -j {jobs} -o {jobs}.csv"
        local(flags, 1, "3 ok, 3 failed", TMPDIR=str(Path("tmp").absolute()))
    same("1.csv", "3.csv")
    assert not os.listdir("tmp")
    rows = list(csv.DictReader(Path("1.csv").read_text().splitlines()))
    assert len({row["h.last"] for row in rows[:3]}) == 3
    assert all("SIGSEGV" in row["error"] for row in rows[3:])

    local("m.fmu -o r.csv", 2, "--allow-native")
    local("m.fmu --allow-native --param e=0,2,1 -o r.csv", 2, "--param e")
    local("bare.fmu --allow-native --param e=0,1 -o r.csv", 2, "no binary")
    local("m.fmu --allow-native -o r.csv", 0, "1 run in")


def start_cluster(stack):
    """A scheduler and two workers on loopback. The workers see neither this folder nor the driver."""
    import distributed
    import psutil

    home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    quiet = ["--host", "127.0.0.1", "--no-dashboard"]
    quiet += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", home / "s.json"]
    hide = 'mount -t tmpfs none "$0" && exec "$@"'
    worker = ["unshare", "-Urm", "sh", "-c", hide, Path.cwd(), DASK, "worker"]
    worker += ["--no-nanny", "--nthreads", "1"]
    commands = {
        "scheduler": [DASK, "scheduler", "--port", "0"],
        "a": worker,
        "b": worker,
    }
    processes = []
    for name, command in commands.items():
        (home / name).mkdir()
        folders = {"TMPDIR": str(home / name), "HOME": str(home / name)}
        process = subprocess.Popen(
            [*command, *quiet], cwd=home / name, env=os.environ | folders
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        processes.append(process)
    client = distributed.Client(scheduler_file=str(home / "s.json"), timeout=PATIENCE)
    stack.enter_context(client).wait_for_workers(2, timeout=PATIENCE)
    for process in processes:
        sockets = psutil.Process(process.pid).net_connections()
        assert {it.laddr.ip for it in sockets} == {"127.0.0.1"}, sockets
    return client, processes[1:]


def cluster():
    import tactus_dask

    with ExitStack() as stack:
        client, workers = start_cluster(stack)
        address = client.scheduler.address
        command = [sys.executable, "-B", "-m", "tactus_dask", address]
        driver = {"PYTHONPATH": str(ROOT / "python")}

        def remote(arguments, code, *parts, **environment):
            words = [*command, "--program", HOST, *arguments.split()]
            finish(words, code, *parts, **driver, **environment)

        # Every kind of input travels, even by an absolute path, and failures read the same.
        with open("system.toml", "a") as system:
            system.write(
                "[[expect]]\nsignal = 'control.heater'\nvalue = 0\nnominal = true\n"
            )
        system = Path("system.toml").absolute()
        for number, (arguments, code) in enumerate(
            [
                (f"{system} --param control.setpoint=10..25:5", 4),
                (f"{system} --seeds 0..1 --input-file in.csv", 4),
                (unruly_fmu(), 1),
            ]
        ):
            local(f"{arguments} -o local-{number}.csv", code)
            remote(f"{arguments} -o dask-{number}.csv", code, "the results are in")
            same(f"local-{number}.csv", f"dask-{number}.csv")

        # Keys stay where they are.
        subprocess.run([HOST, "keygen", "me"], check=True)
        seal = [
            HOST,
            "seal",
            BUSY,
            "--sign",
            "me.key",
            "--to",
            "me.pub",
            "-o",
            "b.sealed",
        ]
        subprocess.run(seal, check=True)
        sealed = "b.sealed --identity me.key --trust me.pub --stop-time 1ms -o s.csv"
        remote(sealed, 2, "on the worker tcp://127.0.0.1", "b.sealed")
        shutil.copy("me.key", "data")
        remote("system.toml -o s.csv", 2, "me.key` is a secret key")

        Path("host").write_text(
            "#!/bin/sh\necho 'Usage: host hostname [server]' >&2\nexit 1\n"
        )
        Path("host").chmod(0o755)
        finish(
            [*command, "x.wasm"],
            2,
            "DNS tool",
            "--program",
            PATH=str(Path.cwd()),
            **driver,
        )
        slow = f"{BUSY} --start-value steps=100000 --seeds 1..80 --stop-time 0.3"
        remote(f"{slow} -o s.csv --worker-program absent", 2, "cannot start `absent`")

        # The driver is killed at its first rows, and another goes on.
        local(f"{slow} -o local.csv", 0)
        words = [*slow.split(), "-o", "dask.csv"]
        doomed = f"""import os, tactus_dask; tactus_dask.sweep({address!r}, {words},
            program={str(HOST)!r}, on_progress=lambda *_: os.kill(os.getpid(), 9))"""
        finish([sys.executable, "-B", "-c", doomed], -9, "1 of 80 runs are", **driver)
        outcome = tactus_dask.sweep(client, words, program=str(HOST))
        counts = outcome.runs_by_worker.values()
        assert outcome.exit_code == 0 and len(counts) == 2 and sum(counts) == 79, (
            outcome
        )
        same("local.csv", "dask.csv")

        def lose_a_worker(done, total):
            if done >= total // 4:
                workers[0].kill()

        words = [*slow.split(), "-o", "lost.csv"]
        tactus_dask.sweep(client, words, program=str(HOST), on_progress=lose_a_worker)
        assert workers[0].wait(PATIENCE) == -signal.SIGKILL
        same("local.csv", "lost.csv")

        workers[1].kill()
        remote(f"{slow} -o none.csv --timeout 3", 2, "no worker for 3 s")


globals()[sys.argv[1]]()
