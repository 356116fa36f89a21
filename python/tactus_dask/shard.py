"""What a Dask worker does. It is sent by value, so it imports only the standard library."""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

# The folders to make, and each file's path and contents.
Cargo = tuple[list[str], dict[str, bytes]]


def problem_with(program: str) -> str | None:
    """Why `program` is of no use as Tactus on this machine, if it is not."""
    try:
        # The DNS tool would look up a plain word, so it gets only an option.
        printed = subprocess.run(
            [program, "--help"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
            check=False,
        )
    except OSError as cause:
        return f"cannot start `{program}`: {str(cause.strerror).lower()}"
    except subprocess.TimeoutExpired:
        return f"`{program}` does not answer"
    if printed.returncode == 0 and re.search(
        r"^ +sweep ", printed.stdout, re.MULTILINE
    ):
        return None
    is_host = Path(program).name == "host"
    hint = "; a DNS tool has the same name" if is_host else ""
    return f"`{program}` is not Tactus{hint}"


def run(
    program: str, order: str, cargo: Cargo, runs: list[int]
) -> tuple[list[bytes], float, str | None]:
    """Gives the replies for `runs`, the seconds that they took, and what stopped them."""
    began = time.monotonic()
    if problem := problem_with(program):
        return [], 0, f"{problem}\nhelp: give its path there with --worker-program"
    if "/" in program:
        program = str(Path(program).absolute())
    with tempfile.TemporaryDirectory(prefix="tactus-shard-") as folder:
        for name in cargo[0]:
            Path(folder, name).mkdir(parents=True, exist_ok=True)
        for name, contents in cargo[1].items():
            Path(folder, name).write_bytes(contents)
        command = [program, "sweep", "-", "--serve", "shard"]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=folder) as shard:
            assert shard.stdin and shard.stdout
            # The pipe stays open: its end tells the shard that this worker is gone.
            shard.stdin.write(f"{order}{json.dumps(runs)}\n".encode())
            shard.stdin.flush()
            replies = [line for line in shard.stdout if line.endswith(b"\n")]
    if replies and replies[-1].startswith(b"error "):
        message, fix = json.loads(replies.pop().removeprefix(b"error "))
        return replies, 0, f"{message}\nhelp: {fix}" if fix else message
    return replies, time.monotonic() - began, None
