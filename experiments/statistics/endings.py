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
from upstream.model.running.metrics import OWN_REPORTERS, SLICE
from upstream.model.setup.population import MEASURES, TIME_MEASURES
from upstream.model.setup.roles import Role, names_with
from upstream.model.setup.traits import PERCENTILES
from upstream.networks.catalogue import KINDS, identify, is_random

from ..runner.design import ROW
from .labels import labels

# Columns that tell runs apart, and not settings.
OF_A_RUN = {
    *("network_seed", "version", "version_", "run", "seed", "rounds_played"),
    *("RunId", "iteration", "Step", "AgentID", "rng", "run_seed", "round", "running"),
}
WATCHERS = names_with(Parameters, Role.WATCHES)  # These parameters leave a run as it is.


class Endings(NamedTuple):
    """One row for each run. Runs that agree in the columns `settings` are replicates.

    `runs` has, for each row of the table that was given, the index of its run in `table`.
    """

    table: pd.DataFrame
    settings: list[str]
    strategies: list[str]
    runs: Any = None


def outcome(table: pd.DataFrame, strategy: str) -> pd.Series:
    """What each run counts for: the strategy's time mean if it has one, else its final share."""
    if f"{strategy}_time_drift" not in table:
        return table[strategy]
    return table[f"{strategy}_time_mean"].fillna(table[strategy])


def endings(results: Any) -> Endings:
    """One row for each run. It warns of unfinished runs, and counts copies of a run once."""
    table = pd.DataFrame(results).reset_index(drop=True)
    is_recorded = "round" in table and SLICE in table.loc[:0, "round":]
    if is_recorded and not pd.api.types.is_numeric_dtype(table[SLICE]):
        table = table.drop(columns=SLICE)  # It labels a round, and not a setting.
    if "rounds_played" in table:
        has_more_rows = is_series(table) or is_by_player(table)
        runs = run_numbers(table) if has_more_rows else table.index.to_numpy()
        table = last_rows(table) if is_series(table) else _without_their_players(table, runs)
        found, seed, rounds = _of_sweep(table.reset_index(drop=True)), "seed", "rounds_played"
        found = found._replace(runs=runs)
    elif {"RunId", "round"} <= set(table):
        found, seed, rounds = _of_batch_run(table), "run_seed", "round"
    else:
        raise InputError("summarize takes the results of sweep or of batch_run")
    return _without_copies(found, seed, rounds) if seed in found.table else found


def is_by_player(table: pd.DataFrame) -> bool:
    """Whether this table, of a sweep or of `batch_run`, has a row for each player."""
    return "AgentID" in table or {"rounds_played", "name", "played"} <= set(table)


def _without_their_players(table: pd.DataFrame, runs: np.ndarray) -> pd.DataFrame:
    """A row for each run of a sweep. The players' columns begin at `name`."""
    if not is_by_player(table):
        return table
    firsts = table.iloc[np.unique(runs, return_index=True)[1], : table.columns.get_loc("name")]
    firsts = firsts.astype(dict.fromkeys(firsts.select_dtypes("category"), object))
    hidden = {f"{name}_setting": name for name in table if name not in firsts}
    return firsts.infer_objects().rename(columns=hidden)


def is_series(table: pd.DataFrame) -> bool:
    """Whether this is a sweep's table with a row for each run and recorded round."""
    return {"rounds_played", "round", "seed"} <= set(table)


def run_numbers(series: pd.DataFrame) -> np.ndarray:
    """For each row, a number that only the rows of its run have."""
    # A setting fixes the seeds of its runs, apart from what only watches or ends them.
    keys = [x for x in ("seed", "rounds_played", "average_from", "stop") if x in series]
    return series.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()


def last_rows(series: pd.DataFrame) -> pd.DataFrame:
    """Each run's last row."""
    places = pd.Series(series["round"].to_numpy()).groupby(run_numbers(series)).idxmax()
    last = series.iloc[places.to_numpy()]
    if cut := (last["round"] < last["rounds_played"]).sum():
        warn(f"{cut:,} of {len(last):,} runs lack their last rows, and count as they stood")
    return last


def _of_sweep(table: pd.DataFrame) -> Endings:
    """We know our columns by their names, and settings and labels by their place among those."""
    names = list(table)
    if "strategies" in table:
        listed = {x.split(":")[0] for text in set(table["strategies"]) for x in text.split(",")}
        shares = [name for name in names if name in listed]
    else:  # The user has kept only some columns.
        later = names[names.index("rounds_played") + 1 :]
        shares = [x for x in later if _holds_shares(table[x]) and not x.endswith(TIME_MEASURES)]
    ours = [name for name in names if name in (*NAMES, ROW, "network_hash") and name not in shares]
    end = next(names.index(x) for x in ("network_hash", "rounds_played") if x in names)
    first = min((names.index(name) for name in ours), default=0)
    apart = {*OF_A_RUN, *_watchers(table)}
    known = [name for name in dict.fromkeys([*names[first:end], *ours]) if name not in apart]
    others = [x for x in names if x not in (*known, *shares, *apart)]
    others = [name for name in others if name not in _outcomes(table, shares)]
    return _labelled(table, known + _further_settings(table, known, others), shares)


def _watchers(table: pd.DataFrame) -> list[str]:
    """The columns that list measures or reporters. One of numbers is a setting of that name."""
    given = (name for name in WATCHERS if name in table and table[name].notna().any())
    return [
        name for name in given if not pd.api.types.is_numeric_dtype(table[name].infer_objects())
    ]


def _outcomes(table: pd.DataFrame, strategies: list[str]) -> set[str]:
    """The names that our columns about strategies and measures can have."""
    listing = table.get("measures" if "rounds_played" in table else "measured", pd.Series())
    measures = {name for text in listing.dropna().unique() for name in str(text).split(",")}
    endings = ("", "_mean", "_sd", *(f"_percentile_{one}" for one in PERCENTILES))
    columns = {f"{x}{y}{over}" for x in measures for y in endings for over in ("", "_time_mean")}
    return columns | {f"{x}_{one}" for x in strategies for one in (*MEASURES, *TIME_MEASURES)}


def _further_settings(table: pd.DataFrame, known: list[str], others: list[str]) -> list[str]:
    """Of the other columns, those that tell appended tables apart, as a second one's settings do.

    The runs of a setting are numbered from 0. So such a column splits them only where numbers come
    twice, and into parts that are again numbered from 0. Any other column is worked out from the
    runs, and must not split the replicates of a setting.
    """
    if not (others and "run" in table):
        return []
    setting = table.groupby(
        [table[x].astype(str) for x in known] or np.zeros(len(table)), dropna=False
    ).ngroup()
    is_repeated = table["run"].groupby(setting).transform(lambda x: x.duplicated().any())
    found = []
    for name in others:
        values = pd.Series(pd.factorize(table[name].astype(str))[0])
        is_split = values.groupby(setting).transform("nunique") > 1
        parts = table["run"][is_split].groupby([setting, values]).agg(["nunique", "max"])
        are_whole = (parts["nunique"] > 0.7 * (parts["max"] + 1)).mean() > 0.7
        if (are_whole and is_repeated[is_split].all()) if is_split.any() else _joined(table[name]):
            found.append(name)
    return found


def _holds_shares(column: pd.Series) -> bool:
    return pd.api.types.is_float_dtype(column) and column.dropna().between(0, 1).all()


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
    reported = {*own, OWN_REPORTERS, *strategies, "measured", *_watchers(table)}
    reported |= _outcomes(table, strategies) - {*table.loc[:0, :"round"], *NAMES}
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
    numbers = found.table.groupby([found.table[x].astype(str) for x in run], dropna=False).ngroup()
    by_round = found.table.sort_values("round", kind="stable")
    last = by_round[~numbers[by_round.index].duplicated(keep="last")]
    runs = pd.Series(last.index, numbers[last.index])[numbers].to_numpy()
    last = last.sort_index().sort_values("RunId", kind="stable")
    if "running" in last and "running" not in strategies:
        _warn_of_unfinished(last[last["running"].eq(True)], len(last))
    return found._replace(table=last, runs=runs)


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
    try:
        name = None if "network_hash" in values else identify(values["network"])
    except InputError:  # It is the name of a function.
        return True
    return is_random(SimpleNamespace(**values | {"network": name if name in KINDS else None}))
