"""`python -m benchmarks [--small] [PART ...]`: speed and memory, measured side by side."""

import os
import platform
import sys

from . import (
    against_c,
    against_egttools,
    against_release,
    app,
    changing,
    classroom,
    cliffs,
    evolving,
    footprint,
    large_jobs,
    loading,
    looking,
    mesa_overhead,
    own_code,
    shortcuts,
    small_and_own,
    theory,
    tournament,
    workers,
)

PARTS = {
    "c": against_c.main,
    "small": small_and_own.main,
    "release": against_release.main,
    "start-up": against_release.start_up,
    "release-sample": against_release.sample,
    "sample": large_jobs.sample,
    "million": large_jobs.million,
    "egttools": against_egttools.main,
    "shortcuts": shortcuts.main,
    "weights": shortcuts.weights,
    "mesa": mesa_overhead.main,
    "records": looking.records,
    "steps": looking.steps,
    "cliffs": cliffs.main,
    "growth": cliffs.growth,
    "own": own_code.main,
    "strategy": own_code.strategy_class,
    "evolving": evolving.main,
    "changing": changing.main,
    "footprint": footprint.main,
    "loading": loading.main,
    "theory": theory.main,
    "app": app.main,
    "classroom": classroom.main,
    "tour": app.tour,
    "tournament": tournament.main,
    "workers": workers.main,
}
ON_ALL_CORES = ("app", "classroom", "theory", "million", "tournament", "workers")

asked = [word for word in sys.argv[1:] if word != "--small"]
if unknown := set(asked) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
print(f"{platform.machine()}, Python {platform.python_version()}, {os.cpu_count()} cores")
cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
for part in asked or PARTS:
    print(f"\n## {part}\n", flush=True)
    if cores:  # the programs that we start inherit this
        os.sched_setaffinity(0, cores if part in ON_ALL_CORES else {max(cores)})
    PARTS[part]()
