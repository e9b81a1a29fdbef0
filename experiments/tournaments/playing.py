"""`tournament`: the strategies in a folder, played all together and ranked."""

import ast
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.confinement import check_loading
from upstream.inputs.errors import InputError, WorkError, quietly
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.population import MAX_STRATEGIES
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS

from ..runner.planning import run_seeds
from ..runner.pools import core_count
from ..runner.workers import MAX_WORKERS, Progress
from ..statistics.intervals import mean_interval
from . import NOT_TAKEN
from .entries import Entry, Foul, files_in, named_apart, read_entries, tree_of
from .referee import Match, Played, play, recorded_rounds
from .watchdog import Stopped, Watchdog

USUAL = {"n": 400, "b": 4, "rounds": 100}
RUNS, TRIAL_ROUNDS = 60, 5
OURS = {
    "GC": "The generous cooperator starts help, and mostly passes it on.",
    "CD": "The defector never helps.",
}


@dataclass(frozen=True)
class Tournament:
    """What `tournament` found.

    Attributes:
        ranking: A row for each `strategy`, the best first: its mean final `share`, in a 95%
            interval from `low` to `high`; its `file`; its docstring, as `about`; and `warnings`.
        left_out: The `file`, `strategy`, `line` and `reason` of each entry that did not play.
        series: For each recorded `round`, every strategy's mean share.
        parameters, runs, seed: What was played.
    """

    ranking: pd.DataFrame = field(compare=False)
    left_out: pd.DataFrame = field(compare=False)
    series: pd.DataFrame = field(compare=False, repr=False)
    parameters: Parameters = field(repr=False)
    runs: int
    seed: int
    _first_run: Any = field(default=None, compare=False, repr=False)
    _inputs: Sequence[Path] = field(default=(), compare=False, repr=False)


def tournament(
    folder: str | os.PathLike[str],
    *,
    runs: int = RUNS,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> Tournament:
    """Enter the subclasses of `Strategy` in a folder's files, with GC and CD, and rank them.

    Entries are programs, and run with all your rights, so read them first. One that fails, never
    ends, or changes the accounts or anybody's strategy is left out, and the others go on.

    Args:
        runs: In each, every player begins with a random one of all the strategies.
        keywords: Parameters of the network and the game. By default n = 400, b = 4, and 100
            rounds, in each of which a tenth of the players update.
        seed, workers, progress: As for `sweep`.
    """
    check_loading(str(folder))
    home, parameters = Path(folder).expanduser().resolve(), parameters_for(keywords)
    seeds = run_seeds(seed := check_seed(seed), runs)
    files, fouls = files_in(home)
    if not files:
        raise InputError(f"{folder} holds no .py file; each entry is a file with a Strategy")
    build_network(parameters._for_run(seed), seed)  # Its errors are no entry's fault.
    count = core_count() if workers is None else whole("workers", workers, 1, MAX_WORKERS)
    with Watchdog(min(count, max(len(files), len(seeds)))) as watchdog:
        entries = _admitted(watchdog, files, home, parameters, seed, fouls)
        if len(entries) > MAX_STRATEGIES - 2:
            raise InputError(
                f"a tournament takes {MAX_STRATEGIES - 2} entries (got {len(entries)})"
            )
        played: dict[int, Played] = {}
        while len(played) < len(seeds):
            matches = [Match(parameters, entries, x, x == seed) for x in seeds]
            for place, outcome in watchdog.outcomes(play, matches):
                if isinstance(outcome, Stopped):  # The runs so far had this entry, so begin again.
                    fouls.append(_foul(entry := _culprit(outcome, entries), outcome))
                    entries, played = [one for one in entries if one is not entry], {}
                    break
                played[place] = outcome
                if progress:
                    progress(len(played), len(seeds))
    shares = _over_time([played[x].shares for x in range(len(seeds))], parameters.rounds)
    names = [*OURS, *(one.name for one in entries)]
    series = pd.DataFrame(shares.mean(axis=0), columns=names)
    series.insert(0, "round", recorded_rounds(parameters.rounds))
    tables = _ranking(entries, shares[:, -1], home), _left_out(fouls, home), series
    return Tournament(*tables, parameters, len(seeds), seed, played[0].codes, files)


def parameters_for(keywords: dict[str, Any]) -> Parameters:
    """A tournament's parameters, with GC and CD."""
    for name in (x for x in NOT_TAKEN if x in keywords):
        raise InputError(f"a tournament takes no `{name}`; its players differ only by entry", name)
    network = keywords.get("network", SPECS["network"].default)
    has_own_size = not (isinstance(network, str) and network in KINDS)
    usual: Any = {name: one for name, one in USUAL.items() if not (name == "n" and has_own_size)}
    parameters = Parameters(**usual | keywords)
    with quietly():
        return replace(parameters, updates=keywords.get("updates", max(1, parameters.n // 10)))


def _admitted(
    watchdog: Watchdog,
    files: list[Path],
    home: Path,
    parameters: Parameters,
    seed: int,
    fouls: list[Foul],
) -> list[Entry]:
    """The entries that load, and get through a few rounds alone and with GC and CD."""
    entries = []
    for place, outcome in sorted(watchdog.outcomes(read_entries, files)):
        if isinstance(outcome, Stopped):
            fouls.append(Foul(files[place], "", _line_in(files[place], outcome), outcome.reason))
        else:
            entries += outcome
    with quietly():
        short, entries = replace(parameters, rounds=TRIAL_ROUNDS), named_apart(entries, home)
    tried = dict(watchdog.outcomes(play, [Match(short, [x], seed, is_trial=True) for x in entries]))
    stopped = {entries[x]: one for x, one in tried.items() if isinstance(one, Stopped)}
    fouls += [_foul(entry, outcome) for entry, outcome in stopped.items()]
    return [one for one in entries if one not in stopped]


def _culprit(stopped: Stopped, entries: Sequence[Entry]) -> Entry:
    if stopped.acting:
        return entries[stopped.acting - 1]
    suspects = [one for one in entries if _line_that_gets_a_class(one.path)]
    if "the class" in stopped.reason and len(suspects) == 1:
        return suspects[0]
    raise WorkError(
        f"a run has stopped, and we cannot tell which entry is at fault: {stopped.reason}"
    )


def _line_that_gets_a_class(path: Path) -> int | None:
    nodes: Any = ast.walk(tree_of(path))
    named = (x for x in nodes if getattr(x, "id", getattr(x, "attr", "")) in ("type", "__class__"))
    return next((one.lineno for one in named), None)


def _line_in(path: Path, stopped: Stopped) -> int | None:
    """The fault handler spells out a letter that is not ASCII."""
    spellings = str(path), str(path).encode("ascii", "backslashreplace").decode()
    return next((line for file, line in stopped.lines[::-1] if file in spellings), stopped.line)


def _foul(entry: Entry, stopped: Stopped) -> Foul:
    line = _line_in(entry.path, stopped)
    line = line or ("the class" in stopped.reason and _line_that_gets_a_class(entry.path))
    return Foul(entry.path, entry.name, line or entry.line, stopped.reason)


def _over_time(runs: list[np.ndarray], rounds: int) -> np.ndarray:
    """By run, round and strategy. A run that one strategy has won stays as it is."""
    records = np.arange(len(recorded_rounds(rounds)))
    return np.array([one[np.minimum(records, len(one) - 1)] for one in runs])


def _ranking(entries: Sequence[Entry], finals: np.ndarray, home: Path) -> pd.DataFrame:
    texts = [(name, "", about, "") for name, about in OURS.items()]
    texts += [
        (x.name, x.path.relative_to(home).as_posix(), x.about, " ".join(x.warnings))
        for x in entries
    ]
    rows = [
        (x[0], one.mean(), *mean_interval(one), *x[1:])
        for x, one in zip(texts, finals.T, strict=True)
    ]
    table = pd.DataFrame(
        rows, columns=["strategy", "share", "low", "high", "file", "about", "warnings"]
    )
    table.insert(0, "rank", table["share"].rank(method="min", ascending=False).astype(int))
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _left_out(fouls: list[Foul], home: Path) -> pd.DataFrame:
    rows = [(one.path.relative_to(home).as_posix(), *one[1:]) for one in fouls]
    table = pd.DataFrame(rows, columns=["file", "strategy", "line", "reason"])
    return table.astype({"line": "Int64"}).sort_values(["file", "strategy"], ignore_index=True)
