"""Carries files and runs from `host sweep` to a cluster, and rows back.

The program checks the sweep, keeps its journal, shows progress and writes the results, just as
it does alone. So a sweep that began in one way can go on in the other.
"""

import json
import os
import subprocess
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import distributed

from . import shard

PROTOCOL = 1

# A shard is sized to take about this long, which is what a lost worker costs.
SHARD_SECONDS = 5.0

# How often a run may go unanswered before the sweep ends.
MAX_TRIES = 4

AGAIN = "help: run the same command to go on"


class SweepError(Exception):
    """A sweep could not be completed. The runs that were done are kept."""


@dataclass(frozen=True)
class Outcome:
    """A sweep that is complete."""

    #: That of `host sweep`: 0, 1 if a run failed, or 4 if one missed an expectation.
    exit_code: int
    #: How many runs each worker did this time, by its address.
    runs_by_worker: dict[str, int]


def sweep(
    cluster: str | distributed.Client,
    arguments: Sequence[str | os.PathLike[str]],
    *,
    program: str = "host",
    worker_program: str | None = None,
    timeout: float = 60,
    on_progress: Callable[[int, int], None] | None = None,
) -> Outcome:
    """Does `host sweep` with `arguments` on a cluster: a client, or a scheduler's address.

    `program` is Tactus here, and `worker_program` on the workers if that differs. `timeout`
    is how many seconds to wait for the scheduler, or with no worker. `on_progress` gets how
    many runs are done, and of how many.
    """
    if problem := shard.problem_with(program):
        raise SweepError(f"{problem}\nhelp: give the path of Tactus with --program")
    command = [program, "sweep", "--serve", "driver", *arguments]
    counts: Counter[str] = Counter()
    host = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert host.stdin and host.stdout
    try:
        offer = _read_offer(host.stdout.readline())
        if offer and offer["runs"]:
            done = offer["total"] - len(offer["runs"])
            there = worker_program or program
            with closing(_replies(cluster, offer, there, timeout)) as replies:
                for worker, lines in replies:
                    if host.poll() is not None:
                        break
                    if lines:
                        _send(host, b"".join(lines))
                        counts[worker] += len(lines)
                        if on_progress:
                            on_progress(done + counts.total(), offer["total"])
    except SweepError as error:
        # The program shows it like its own errors, with how many runs are kept.
        cause, _, fix = str(error).partition("\nhelp: ")
        _send(host, f"error {json.dumps([cause, fix or None])}\n".encode())
        raise Reported(str(error)) from error
    finally:
        host.communicate()
    if host.returncode not in (0, 1, 4):
        raise Reported("the program has said why on standard error")
    return Outcome(host.returncode, dict(counts))


class Reported(SweepError):
    """The program has printed this error already."""


def _send(host: "subprocess.Popen[bytes]", lines: bytes) -> None:
    assert host.stdin
    with suppress(BrokenPipeError):
        host.stdin.write(lines)
        host.stdin.flush()


def _read_offer(line: bytes) -> dict[str, Any] | None:
    """What the program wants done, unless it refused the sweep."""
    if not line.startswith(b"{") or not line.endswith(b"\n"):
        return None
    offer: dict[str, Any] = json.loads(line)
    if offer["protocol"] != PROTOCOL:
        raise SweepError(
            "this driver does not fit the program"
            "\nhelp: install the python/ folder that came with the program"
        )
    return offer


def _replies(
    cluster: str | distributed.Client,
    offer: dict[str, Any],
    program: str,
    timeout: float,
) -> Generator[tuple[str, list[bytes]], None, None]:
    """Yields a worker's address and its rows for each shard, and no rows while it waits."""
    with ExitStack() as stack:
        try:
            client = cluster
            if isinstance(client, str):
                client = stack.enter_context(_connect(client, timeout))
            shards = stack.enter_context(closing(_Shards(client, offer, program)))
            yield from shards.replies(timeout)
        except (OSError, CancelledError, distributed.KilledWorker) as cause:
            reason = str(cause).partition("\n")[0]
            raise SweepError(f"the cluster failed: {reason}\n{AGAIN}") from cause


def _connect(address: str, timeout: float) -> Any:
    connect: Any = distributed.Client
    try:
        return connect(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise SweepError(
            f"cannot reach a scheduler at `{address}`: {cause}"
            "\nhelp: give the address that `dask scheduler` prints, like tcp://10.0.0.1:8786"
        ) from cause


class _Shards:
    """The runs that wait, and those that the cluster has."""

    def __init__(self, client: Any, offer: dict[str, Any], program: str) -> None:
        self.client = client
        self.waiting: deque[int] = deque(offer["runs"])
        self.given: dict[Any, list[int]] = {}
        self.tries: Counter[int] = Counter()
        self.size = 1
        self.news = threading.Event()
        files = {there: Path(here).read_bytes() for here, there in offer["files"]}
        cargo, order = (offer["folders"], files), offer["order"]
        cloudpickle.register_pickle_by_value(shard)
        run = shard.run

        # Dask cannot send a local function by its name, and so sends it and all that it uses
        # by value. The scheduler keeps the task, so the files outlive any worker.
        def load() -> shard.Cargo:
            return cargo

        def work(cargo: shard.Cargo, runs: list[int]) -> Any:
            return distributed.get_worker().address, *run(program, order, cargo, runs)

        self.work = work
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.cargo = client.submit(load, pure=False)

    def replies(self, timeout: float) -> Iterator[tuple[str, list[bytes]]]:
        manned = time.monotonic()
        while self.waiting or self.given:
            threads = sum(self.client.nthreads().values())
            if threads:
                manned = time.monotonic()
            elif time.monotonic() - manned > timeout:
                raise SweepError(
                    f"the cluster has had no worker for {timeout:g} s"
                    "\nhelp: start some with `dask worker ADDRESS`, and run the same command"
                )
            self._give(threads)
            self.news.wait(0.5)
            self.news.clear()
            yield "", []
            for future in [future for future in self.given if future.done()]:
                worker, lines, seconds, problem = future.result()
                yield worker, lines
                if problem:
                    raise SweepError(f"on the worker {worker}: {problem}")
                self._settle(self.given.pop(future), len(lines), seconds)

    def _give(self, threads: int) -> None:
        """Keeps a shard in hand for each thread. They shrink so that all end together."""
        while self.waiting and len(self.given) < 2 * threads:
            size = max(1, min(self.size, len(self.waiting) // (2 * threads)))
            runs = [self.waiting.popleft() for _ in range(size)]
            future = self.client.submit(self.work, self.cargo, runs, pure=False)
            future.add_done_callback(lambda _: self.news.set())
            self.given[future] = runs

    def _settle(self, runs: list[int], answered: int, seconds: float) -> None:
        """Sizes the next shards by this one, and takes back the runs that it did not get to."""
        fitting = int(answered * SHARD_SECONDS / max(seconds, 1e-3))
        self.size = max(1, min(fitting, 4 * self.size))
        if lost := runs[answered:]:
            self.tries[lost[0]] += 1
            if self.tries[lost[0]] == MAX_TRIES:
                raise SweepError(f"run {lost[0]} was ended {MAX_TRIES} times\n{AGAIN}")
            self.waiting.extendleft(reversed(lost))

    def close(self) -> None:
        with suppress(OSError, RuntimeError):
            self.client.cancel([self.cargo, *self.given])
