"""`python -m benchmarks [PART ...]`: speed and memory, as ratios measured side by side."""

import os
import platform
import sys

from . import against_c, footprint, mesa_overhead, shortcuts

PARTS = {
    "c": against_c.main,
    "shortcuts": shortcuts.main,
    "mesa": mesa_overhead.main,
    "footprint": footprint.main,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
if hasattr(os, "sched_setaffinity"):  # one core, which the programs that we start inherit
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
print(f"{platform.machine()}, Python {platform.python_version()}, one core")
for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n", flush=True)
    PARTS[part]()
