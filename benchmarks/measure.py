"""What the benchmarks share."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from upstream.experiments.statistics.intervals import ratio_interval

SMALL = "--small" in sys.argv  # only to see that everything runs
SHRUNK: dict[str, Any] = {"n": 2500, "rounds": 50} if SMALL else {}


def cpu_seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    """The CPU time of one call."""
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def ratio(these: list[float], those: list[float]) -> str:
    """The ratio of two means, with its interval."""
    low, high = ratio_interval(these, those)
    return f"{np.mean(these) / np.mean(those):.3g}× ({low:.3g}–{high:.3g})"


def spread(seconds: list[float]) -> str:
    """The mean and standard deviation, and the number of runs."""
    return f"{np.mean(seconds):.3g} ± {np.std(seconds, ddof=1):.2g} ({len(seconds)})"


def header(*cells: str) -> None:
    """Begin a Markdown table."""
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    """Add a line to it."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    with suppress(OSError):  # Linux's getrusage would count the parent's peak too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource  # only now, since Windows lacks it

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
