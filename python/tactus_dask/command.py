"""The command `tactus-dask`."""

import argparse
import sys

from .driver import Reported, SweepError, sweep

EXAMPLE = """example:
  tactus-dask tcp://10.0.0.1:8786 system.toml --param control.gain=1..9 -o results.csv"""


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="tactus-dask",
        usage="%(prog)s SCHEDULER FILE [options] [flags of `host sweep`]",
        description="Run a Tactus sweep on a Dask cluster.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "scheduler", metavar="SCHEDULER", help="the scheduler's address"
    )
    parser.add_argument(
        "--program", default="host", metavar="PATH", help="Tactus here [default: host]"
    )
    parser.add_argument(
        "--worker-program",
        metavar="PATH",
        help="Tactus on the workers [default: the same]",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=60,
        metavar="SECONDS",
        help="how long to wait for the scheduler, or with no worker [default: 60]",
    )
    own, others = parser.parse_known_args()
    try:
        outcome = sweep(
            own.scheduler,
            others,
            program=own.program,
            worker_program=own.worker_program,
            timeout=own.timeout,
        )
    except (Reported, KeyboardInterrupt):
        return 2
    except SweepError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return outcome.exit_code
