"""Figure 2: how GC wins on the scale-free network, in one run and as statistics over many."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from upstream.inputs.release import version
from upstream.model import Parameters, simulate

from ..runner.planning import Run, plan_runs
from ..runner.playing import play_runs
from ..runner.store import open_store
from ..runner.workers import Workers
from ..statistics.intervals import count_margin, mean_interval
from .curves import base_parameters
from .figures import REALIZATIONS, SURVIVAL, Scale

TIMES = {"A": 0, "B": 200, "C": 800, "D": 2400}  # the paper's t is our round t + 1
COURSES = {"E": "mean_degree", "F": "mean_payoff"}
RECORD_EVERY = 10
COLUMNS = ["panel", "strategy", "statistic", "x", "mean", "low", "high", "runs", "n", "seed"]


def mechanism(
    scale: Scale, seed: int, play: Callable[[list[Run]], pd.DataFrame], pool: Workers
) -> pd.DataFrame:
    """The table behind Figure 2. It shows the first run that GC wins, of Figure 3's at b = 1.5."""
    plan = plan_runs(
        base_parameters(scale, "scale-free"), scale.scale_free_runs, REALIZATIONS, seed
    )
    ends = play(plan)
    if (ends["version"] != version()).any():  # a seed repeats a run only within one release
        with open_store(None, seed) as store:
            ends = play_runs(plan, store, pool)
    wins = (ends["GC"] > 0.5).to_numpy()
    shares = _of_endings(ends)
    won = [(run.parameters, run.seed) for run, win in zip(plan, wins, strict=True) if win]
    parts = []
    if won:
        shares |= dict(pd.DataFrame(pool.map(_statistics, won)).items())
        parts.append(_panels(*won[0]).assign(seed=str(won[0][1])))
    rows = [
        ("runs", name, float(np.mean(values)), *mean_interval(values), len(values))
        for name, values in shares.items()
        if len(values)
    ]
    parts.append(pd.DataFrame(rows, columns=["panel", "statistic", "mean", "low", "high", "runs"]))
    return pd.concat(parts).assign(n=scale.n).reindex(columns=COLUMNS).round(6)


def statistic_of(name: str, plan: list[Run], ends: pd.DataFrame, pool: Workers) -> np.ndarray:
    """One statistic's values in these runs."""
    if name in (shares := _of_endings(ends)):
        return shares[name]
    won = [
        (run.parameters, run.seed) for run, end in zip(plan, ends["GC"], strict=True) if end > 0.5
    ]
    return np.array([one[name] for one in pool.map(_statistics, won)])


def _of_endings(ends: pd.DataFrame) -> dict[str, np.ndarray]:
    wins = ends["GC"] > 0.5
    return {
        "GC wins": wins.to_numpy(float),
        "CD ends below 1%": (ends["CD"][wins] < SURVIVAL).to_numpy(float),
        "CD ends extinct": (ends["CD"][wins] == 0).to_numpy(float),
    }


def _players_at(parameters: Parameters, seed: int, t: int) -> pd.DataFrame:
    """Play this seed's run up to the paper's time t, and return its table of players."""
    return simulate(replace(parameters, rounds=t + 1), seed, record_players=True).players


def _course(parameters: Parameters, seed: int) -> pd.DataFrame:
    shorter = replace(parameters, rounds=min(parameters.rounds, max(TIMES.values()) + 1))
    return simulate(shorter, seed, record_every=RECORD_EVERY).series


def _panels(parameters: Parameters, seed: int) -> pd.DataFrame:
    """The rows of panels A to F. In A to D, a point with at least five players has 95% limits."""
    parts = []
    for letter, t in TIMES.items():
        by_degree = _players_at(parameters, seed, t).groupby(["played", "degree"])["payoff"]
        table = by_degree.agg(["mean", "sem", "count"]).rename_axis(["strategy", "x"]).reset_index()
        margin = count_margin(table["sem"], table["count"], parameters.b).where(table["count"] >= 5)
        parts.append(
            table.assign(panel=letter, low=table["mean"] - margin, high=table["mean"] + margin)
        )
    course = _course(parameters, seed)
    for letter, measure in COURSES.items():
        for name in ("GC", "CD"):
            values = {"x": course["round"] - 1, "mean": course[f"{name}_{measure}"]}
            parts.append(pd.DataFrame(values).assign(panel=letter, strategy=name))
    return pd.concat(parts)


def _statistics(job: tuple[Parameters, int]) -> dict[str, float]:
    """What the paper says of its one run, each as a number from 0 to 1 for any run that GC wins."""
    start, soon = _players_at(*job, 0), _players_at(*job, 200)
    course = _course(*job)
    both, k = course.dropna(), job[0].k
    return {
        "GC proportional": _proportionality(start[start["played"] == "GC"]),
        "CD proportional": _proportionality(start[start["played"] == "CD"]),
        "CD ahead at equal degree": np.mean([_cd_ahead(start), _cd_ahead(soon)]).item(),
        "GC holds the hubs": (
            soon.nlargest(len(soon) // 100 or 1, "degree")["played"] == "GC"
        ).mean(),
        "GC earns the most": float(soon.loc[soon["payoff"].idxmax(), "played"] == "GC"),
        "GC degree rises and relaxes": float(
            course["GC_mean_degree"].max() > k + 0.5
            and abs(course["GC_mean_degree"].iloc[-1] - k) < 0.1
        ),
        "CD degree is low": (both["CD_mean_degree"] < k).mean(),
        "payoffs dip and recover": float(
            all(
                both[column].min() < both[column].iloc[0] < both[column].tail(10).mean()
                for column in ("GC_mean_payoff", "CD_mean_payoff")
            )
        ),
        "CD earns more": (both["CD_mean_payoff"] > both["GC_mean_payoff"]).mean(),
        "weighted payoff favours GC": (
            both["GC_weighted_payoff"] > both["CD_weighted_payoff"]
        ).mean(),
    }


def _proportionality(players: pd.DataFrame) -> float:
    """R² of a line through the origin, for mean payoff against degree in octaves of degree."""
    octaves = players.groupby(np.log2(players["degree"]).astype(int))[["degree", "payoff"]].mean()
    x, y = octaves["degree"], octaves["payoff"]
    residual = y - x * (x @ y) / (x @ x)
    return max(0.0, 1 - (residual @ residual) / ((y - y.mean()) ** 2).sum())


def _cd_ahead(players: pd.DataFrame) -> float:
    """The share of the degrees, among those that both have, at which CD's mean payoff is higher."""
    means = players.pivot_table("payoff", "degree", "played").reindex(columns=["GC", "CD"]).dropna()
    return float((means["CD"] > means["GC"]).mean()) if len(means) else 0.0
