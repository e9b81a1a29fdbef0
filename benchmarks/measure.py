"""What the benchmarks share."""

import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

SMALL = "--small" in sys.argv  # only to see that everything runs
SHRUNK: dict[str, Any] = {"n": 2500, "rounds": 50} if SMALL else {}


def cpu_seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    """The CPU time of one call."""
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def ratio_interval(these: list[float], those: list[float]) -> tuple[float, float]:
    """95% limits for the ratio of two means: Student's on its logarithm, for the smaller sample."""
    error = np.sqrt(sum(np.var(x, ddof=1) / len(x) / np.mean(x) ** 2 for x in (these, those)))
    factor = np.exp(stdtrit(min(len(these), len(those)) - 1, 0.975) * error)
    centre = np.mean(these) / np.mean(those)
    return centre / factor, centre * factor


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
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
