"""From what `sweep` or Mesa's `batch_run` returns to one row for each run."""

import json
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from upstream.agents.attributes import TABLE
from upstream.inputs.errors import InputError, warn
from upstream.model import Parameters
from upstream.model.parameters import NAMES
from upstream.model.running.metrics import OWN_REPORTERS
from upstream.model.setup.population import MEASURES, TIME_MEASURES
from upstream.model.setup.traits import PERCENTILES
from upstream.networks.catalogue import KINDS, identify, is_random

from .labels import labels

# Columns that tell runs apart, and not settings.
OF_A_RUN = {
    *("network_seed", "version", "version_", "run", "seed", "rounds_played"),
    *("RunId", "iteration", "Step", "AgentID", "rng", "run_seed", "round", "running"),
}


class Endings(NamedTuple):
    """One row for each run. Runs that agree in the columns `settings` are replicates."""

    table: pd.DataFrame
    settings: list[str]
    strategies: list[str]
    measures: tuple[str, ...] = ()  # their columns


def outcome(table: pd.DataFrame, strategy: str) -> pd.Series:
    """What each run counts for: the strategy's time mean if it has one, else its final share."""
    if f"{strategy}_time_drift" not in table:
        return table[strategy]
    return table[f"{strategy}_time_mean"].fillna(table[strategy])


def endings(results: Any) -> Endings:
    """One row for each run. It warns of unfinished runs, and counts copies of a run once."""
    table = pd.DataFrame(results)
    table = last_rows(table) if is_series(table) else table
    table = _without_percentiles(table).reset_index(drop=True)
    measures, listings = _measured(table)
    others = table.drop(columns=[*measures, *listings])
    if "rounds_played" in table:
        found, seed, rounds = _of_sweep(others), "seed", "rounds_played"
    elif {"RunId", "round"} <= set(table):
        found, seed, rounds = _of_batch_run(others), "run_seed", "round"
    else:
        raise InputError("summarize takes the results of sweep or of batch_run")
    found = _without_copies(found, seed, rounds) if seed in found.table else found
    return found._replace(table=found.table.join(table[measures]), measures=tuple(measures))


def is_series(table: pd.DataFrame) -> bool:
    """Whether this is a sweep's table with a row for each run and recorded round."""
    return {"rounds_played", "round", "seed"} <= set(table)


def run_numbers(series: pd.DataFrame) -> np.ndarray:
    """For each row, a number that only the rows of its run have."""
    # A setting fixes the seeds of its runs, apart from what only watches or ends them.
    keys = [x for x in ("seed", "rounds_played", "average_from", "stop") if x in series]
    return series.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()


def last_rows(series: pd.DataFrame) -> pd.DataFrame:
    """Each run's last row, with the columns that a sweep has without `record_every`."""
    places = pd.Series(series["round"].to_numpy()).groupby(run_numbers(series)).idxmax()
    last = series.iloc[places.to_numpy()]
    if cut := (last["round"] < last["rounds_played"]).sum():
        warn(f"{cut:,} of {len(last):,} runs lack their last rows, and count as they stood")
    strategies = [name for name in last if f"{name}_weighted_payoff" in last]
    last = last.drop(columns=["round", *(f"{x}_{one}" for x in strategies for one in MEASURES)])
    return _without_percentiles(last)


def _without_percentiles(table: pd.DataFrame) -> pd.DataFrame:
    """The distribution of an evolving trait is part of a series, and not of a run's ending."""
    traits = [x[:-13] for x in map(str, table) if x.endswith("_percentile_0")]
    ours = [f"{x}_percentile_{y}" for x in traits if f"{x}_sd" in table for y in PERCENTILES]
    return table.drop(columns=ours, errors="ignore") if ours else table


def _measured(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The columns of measures, and the columns that list the measures by name."""
    end = next((x for x in ("rounds_played", "round") if x in table), None)
    listing = "measures" if end == "rounds_played" else "measured"
    if end is None or listing not in table:
        return [], []
    names = {x for text in set(table[listing].dropna()) for x in str(text).split(",")}
    possible = {
        f"{name}{part}{over}"
        for name in names
        for part in (("",) if name in table.loc[:0, end:] else ("_mean", "_sd"))
        for over in ("", "_time_mean")
    }
    found = [name for name in table.loc[:0, end:] if name in possible]
    return found, [x for x in {listing, "measures"} if found and x in table]


def _of_sweep(table: pd.DataFrame) -> Endings:
    last = table.columns.get_loc("rounds_played")
    listed = set()
    if "strategies" in table:
        listed = {x.split(":")[0] for text in set(table["strategies"]) for x in text.split(",")}
    over_time = {f"{name}_{one}" for name in table for one in TIME_MEASURES} - listed
    added = [x for x in table.columns[last + 1 :] if x not in (*listed, *over_time)]
    alike = [x for x in added if _holds_shares(table[x]) and not (listed and _joined(table[x]))]
    shares = [x for x in table.columns[last + 1 :] if x in (listed or alike)]
    swept = [x for x in table if x not in (*shares, *alike, *over_time)]
    return _labelled(
        table, swept + _labels_of_tables(table, swept, alike if listed else []), shares
    )


def _labels_of_tables(table: pd.DataFrame, swept: list[str], added: list[str]) -> list[str]:
    """Of the columns that the user has added, those that tell appended tables apart.

    Any other is worked out from the runs, and must not split the replicates of a setting.
    """
    if not (added and "run" in table):
        return []
    setting = table[[x for x in swept if x not in OF_A_RUN]].astype(str)
    setting = setting.groupby(list(setting), dropna=False).ngroup()
    appended = table.groupby([setting, table["run"]]).cumcount()
    within = table[added].groupby([setting, appended]).nunique().max()
    across = table[added].groupby(setting).nunique().max()
    return [name for name in added if within[name] == 1 < across[name]]


def _holds_shares(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and column.dropna().between(0, 1).all()


def _joined(column: pd.Series) -> bool:
    """Whether the column comes from a second table that was appended to the first."""
    return bool(column.iloc[:1].isna().any())


def _of_batch_run(table: pd.DataFrame) -> Endings:
    own = {
        x
        for text in table.get(OWN_REPORTERS, pd.Series()).dropna().unique()
        for x in json.loads(text)
    }
    strategies = [name for name in table if f"{name}_mean_degree" in {*table} - own]
    if not strategies:
        raise InputError(
            "these results lack the columns by which summarize knows the strategies; give your "
            "DataCollector our reporters too, from the model's datacollector.model_reporters"
        )
    measures = (*MEASURES, *TIME_MEASURES)
    reported = {
        *own,
        OWN_REPORTERS,
        *strategies,
        *(f"{name}_{one}" for name in strategies for one in measures),
    }
    if "AgentID" in table:
        table = _without_players(table)
    first_reported = table.columns.get_loc("round")
    swept = [
        name
        for place, name in enumerate(table)
        if name not in reported
        and (place < first_reported or name in (*NAMES, "network_hash") or _joined(table[name]))
    ]
    for column in ("parameters", "scenario"):
        table, swept = _unpacked(table, swept, column)
    found = _labelled(table, swept, strategies)
    run = [name for name in ("RunId", "run_seed", *found.settings) if name in table]
    by_round = found.table.sort_values("round", kind="stable")
    last = by_round[~by_round[run].astype(str).duplicated(keep="last")]
    last = last.sort_index().sort_values("RunId", kind="stable")
    if "running" in last and "running" not in strategies:
        _warn_of_unfinished(last[last["running"].eq(True)], len(last))
    return found._replace(table=last)


def _without_players(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the players' rows. A setting that a player's column hides comes from NAME_setting."""
    hidden = [name for name in table if f"{name}_setting" in table]
    of_players = table["AgentID"].notna()
    table = table.assign(
        **{name: table[name].mask(of_players, table[f"{name}_setting"]) for name in hidden}
    )
    own = " ".join(set(table.get("player_columns", pd.Series()).dropna())).split()
    dropped = {*TABLE, *own, "player_columns", *(f"{x}_setting" for x in hidden)} - {*hidden}
    return table.drop(columns=list(dropped), errors="ignore")


def _values_in(one: Any) -> dict[str, Any] | None:
    """The values of a `Parameters`, or of Mesa's `Scenario`; None for anything else."""
    if isinstance(one, Parameters):
        return one.as_dict() | one.code_by_role()
    if any(cls.__name__ == "Scenario" for cls in type(one).__mro__):  # which Mesa 3.3 lacks
        return {x: value for x, value in one if x not in ("rng", "model") and x[0] != "_"}
    return None


def _unpacked(table: pd.DataFrame, swept: list[str], column: str) -> tuple[pd.DataFrame, list[str]]:
    """Replace a column of `Parameters` or of scenarios by a column for each of their values."""
    if column not in swept:
        return table, swept
    given = table[column]
    objects = pd.Series(list(map(_values_in, given)), given.index, object).dropna()
    if objects.empty:
        return table, swept
    values = pd.DataFrame(list(objects), objects.index, dtype=object)
    for name in values:
        others = table[name].astype(object) if name in table else None
        ours = values[name].reindex(table.index)
        table[name] = ours.where(given.notna() if others is None else others.isna(), others)
    return table, list(dict.fromkeys([*values, *(x for x in swept if x != column)]))


def _labelled(table: pd.DataFrame, swept: list[str], strategies: list[str]) -> Endings:
    order = {name: place for place, name in enumerate(NAMES)} | {"network_hash": len(NAMES) + 1}
    settings = sorted(
        (name for name in swept if name not in OF_A_RUN), key=lambda x: order.get(x, len(NAMES))
    )
    if "network" in settings and "network_hash" in table:
        table["network"] = _network_names(table["network"], table["network_hash"])
    for name in settings:
        if table[name].dtype == object:
            table[name] = pd.Series(labels(name, table[name]), table.index, object).infer_objects()
    return Endings(table, settings, strategies)


def _network_names(networks: pd.Series, hashes: pd.Series) -> list[Any]:
    """A name for each network, which tells graphs, and files of one name, apart by their links."""

    def name_of(network: Any, digest: Any) -> Any:
        if pd.isna(digest):
            return network
        if hasattr(network, "shape") or hasattr(network, "adj"):
            return f"{getattr(network, 'graph', {}).get('name') or 'graph'} {digest[-6:]}"
        return str(network)

    names = pd.Series(list(map(name_of, networks, hashes)), networks.index, object)
    shared = hashes.groupby(names.astype(str)).transform("nunique") > 1
    return [
        f"{name} {digest[-6:]}" if clash else name
        for name, digest, clash in zip(names, hashes, shared, strict=True)
    ]


def _warn_of_unfinished(cut: pd.DataFrame, total: int) -> None:
    if len(cut):
        warn(
            f"{len(cut):,} of {total:,} runs did not finish, and count as they stood (one at round "
            f"{int(cut['round'].min()):,}): batch_run's max_steps cut them short, or their last "
            "rows were left out. Keep max_steps × rounds_per_step at or above rounds"
        )


def _without_copies(found: Endings, seed: str, rounds: str) -> Endings:
    """Runs with one setting, seed and network that also end alike are one run."""
    table = found.table
    same = table[[*found.settings, seed, rounds, *found.strategies]].astype(str)
    copies = same.duplicated() & table[seed].notna()
    if copies.any() and "network_seed" in table:
        random = [_is_random(row) for row in table[found.settings].to_dict("records")]
        copies &= same.assign(network_seed=table["network_seed"].where(random)).duplicated()
    if copies.any():
        warn(
            f"{copies.sum():,} of {len(table):,} runs are copies of others, with the same seed and "
            f"setting, so each is counted once. For replicates, vary {seed}"
        )
    return found._replace(table=table[~copies])


def _is_random(setting: dict[str, Any]) -> bool:
    """Whether the network of a row depends on its network_seed."""
    values: dict[str, Any] = {"network": "scale-free", "directed": False, "assortativity": None}
    values |= {name: value for name, value in setting.items() if not pd.isna(value)}
    name = None if "network_hash" in values else identify(values["network"])
    return is_random(SimpleNamespace(**values | {"network": name if name in KINDS else None}))
