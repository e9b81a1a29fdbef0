"""Comparing the tables of two plays of a study."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from upstream.inputs.errors import InputError

from ..statistics.endings import OF_A_RUN

IGNORED = ("version", "version_")  # A repetition may be played by another release.
KEYS = ("seed", "average_from", "stop")  # Runs that differ only in the last two share their seed.
FEWEST = 5  # runs, below which no comparison of means could show anything
CHANCE = 0.01  # of a false alarm, over all the comparisons of means together
ROWS = 100_000  # of a long table that are in memory at a time


def read_table(path: Path) -> pd.DataFrame:
    """One of our tables, with every cell as text."""
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except ValueError as error:
        raise InputError(f"{path} is not a table that we wrote: {error}") from None


def run_keys(table: pd.DataFrame, headings: Collection[str]) -> pd.Series:
    """For each row a text that tells its run, from those of these columns that can."""
    names = [name for name in KEYS if name in headings] if "seed" in headings else ["run"]
    return sum((" " + table[name].str.removesuffix(".0") for name in names[1:]), table[names[0]])


def paired(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The place of each run in the old table and in the new, or −1 where it is only in one.

    Runs go by their seeds. If as many are left over on each side, those go by their order.
    """
    keys = (run_keys(one, old.columns.intersection(new.columns)) for one in (old, new))
    sides = [
        pd.DataFrame({"key": key, "again": key.groupby(key).cumcount(), name: range(len(key))})
        for name, key in zip(("old", "new"), keys, strict=True)
    ]
    pairs = pd.merge(*sides, how="outer")[["old", "new"]].fillna(-1).astype(int)
    lost, added = (np.sort(pairs[x][pairs[y] < 0]) for x, y in (("old", "new"), ("new", "old")))
    if len(lost) == len(added):
        left_over = pd.DataFrame({"old": lost, "new": added})
        pairs = pd.concat([pairs[pairs.min(axis=1) >= 0], left_over])
    return pairs.sort_values(["old", "new"], ignore_index=True)


def unequal(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Whether each cell differs, in two tables of one length and the columns that both have."""
    found = {}
    for name in (name for name in old if name in new and name not in IGNORED):
        these, those = old[name].to_numpy(object), new[name].to_numpy(object)
        found[name] = these != those
        if found[name].any() and "seed" not in name:  # 1.0 is 1, whatever its last digits
            was, now = (pd.to_numeric(x, errors="coerce").astype(float) for x in (these, those))
            found[name] &= ~np.isclose(was, now, rtol=1e-9, atol=0)
    return pd.DataFrame(found, index=range(len(old)))


def have_other_rows(old: Path, new: Path, runs: pd.DataFrame) -> np.ndarray:
    """For each of these runs, whether two tables with many rows for each run differ in its rows."""
    headings = [list(pd.read_csv(one, nrows=0, encoding="utf-8-sig")) for one in (old, new)]
    both = [name for name in headings[0] if name in headings[1]]
    # A name such as p may be a setting in one table, and a column of the players in the other.
    these, those = (x[x.index("rounds_played") :] if "rounds_played" in x else x for x in headings)
    names = [name for name in these if name in those]

    def hashes(path: Path) -> pd.Series:
        how = {"dtype": str, "keep_default_na": False, "encoding": "utf-8-sig", "chunksize": ROWS}
        with pd.read_csv(path, usecols=lambda x: x in (*KEYS, "run", *names), **how) as chunks:
            parts = [
                pd.util.hash_pandas_object(x[names], index=False).groupby(run_keys(x, both)).sum()
                for x in chunks
            ]
        sums = pd.concat(parts).groupby(level=0).sum()
        return sums.reindex(run_keys(runs, both), fill_value=0)

    try:
        return hashes(old).to_numpy() != hashes(new).to_numpy()
    except (ValueError, LookupError) as error:
        raise InputError(f"{old} is not a table that we wrote: {error}") from None


def compare_means(old: pd.DataFrame, new: pd.DataFrame) -> tuple[bool | None, str]:
    """Whether two plays of the same runs agree within chance, and that in words.

    Every outcome is tested over all runs together, and at each setting alone. The tests go by
    ranks, since runs often end at 0 or 1.
    """
    if len(old) < FEWEST:
        return None, f"{len(old)} runs are too few to tell whether the means agree."
    later = old.columns[old.columns.get_loc("rounds_played") :]
    heads = [name for name in old if name not in (*later, *OF_A_RUN)]
    settings = old.groupby(heads, sort=False).indices if heads else {}
    tests = []
    for name in (name for name in [*later[1:], later[0]] if name in new):
        these, those = (pd.to_numeric(x[name], errors="coerce").to_numpy(float) for x in (old, new))
        groups: Sequence[np.ndarray] = [x for x in settings.values() if FEWEST <= len(x) < len(old)]
        for rows in (np.arange(len(old)), *groups):
            rows = rows[~np.isnan(these[rows] + those[rows])]
            if len(rows):
                chance = _chance(
                    these[rows], those[rows], is_mixed=len(rows) == len(old) and len(settings) > 1
                )
                where = "" if len(rows) == len(old) else f" at the setting of row {rows[0] + 1:,}"
                means = f"{these[rows].mean():.4g}{where}, and is now {those[rows].mean():.4g}"
                tests.append((chance, f"the mean of {name} was {means}"))
    if (worst := min(tests, key=lambda one: one[0]))[0] * len(tests) < CHANCE:
        return False, f"The means do not agree: {worst[1]}, which is more than chance."
    return (
        True,
        f"The means agree within chance, as far as {len(old):,} runs can show: {tests[0][1]}.",
    )


def _chance(these: np.ndarray, those: np.ndarray, is_mixed: bool) -> float:
    """The p-value. Runs of several settings are compared in pairs, each with its own setting."""
    if (these == those).all():
        return 1.0
    return float((stats.wilcoxon if is_mixed else stats.mannwhitneyu)(these, those).pvalue)
