"""Watches the example's pin for a second, and prints its frequency and duty."""

import mmap
import statistics
import sys
import time
from itertools import pairwise

with open("/dev/shm/tactus-pins", "rb") as file:
    register = mmap.mmap(file.fileno(), 4, prot=mmap.PROT_READ)

edges: list[tuple[float, int]] = []
level, end = register[0] & 1, time.monotonic() + 1
while (now := time.monotonic()) < end:
    if register[0] & 1 != level:
        level ^= 1
        edges.append((now, level))
if len(edges) < 3:
    sys.exit("the pin does not move; start `host run examples/pwm/system.toml` first")

low, high = (
    statistics.median(b - a for (a, held), (b, _) in pairwise(edges) if held == wanted)
    for wanted in (0, 1)
)
print(f"{1 / (low + high):.0f} Hz, high for {high / (low + high):.0%}")
