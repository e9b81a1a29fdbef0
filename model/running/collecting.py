"""The reporters of a model's `DataCollector`, and what `summarize` must know of a user's own."""

import json
from contextlib import nullcontext
from functools import partial
from numbers import Real
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import mesa

from upstream.agents.attributes import STOCK, TABLE, Tag
from upstream.networks.catalogue import network_hash

from ..setup.usercode.attributes import own_columns
from . import metrics
from .columns import cell
from .measuring import own_random_numbers
from .mesa_compat import BatchCollector
from .metrics import OWN_REPORTERS

OF_PLAYERS = {x: attrgetter(x + ".name" * (STOCK[x].tag == Tag.STRATEGY)) for x in TABLE}


class Reporters:
    """Our reporters for one model.

    Attributes:
        of_model, of_players: As Mesa's `model_reporters` and `agent_reporters`.
        for_batch_run: The columns that describe the run, which a time series leaves out.
    """

    def __init__(self, model: Any, record_players: bool) -> None:
        self.model, parameters = model, model.parameters
        self.of_players: dict[str, Any] | None = None
        self._about = {"run_seed": model.run_seed, "network_hash": network_hash(parameters)}
        self._row: dict[str, Any] = {}
        self._step = 0
        columns = metrics.series_columns(parameters)
        if parameters.measures:  # so that `summarize` can tell them from what was swept
            self._about["measured"] = str(parameters.measures)
        if record_players or parameters.agent_reporters:
            own = [name for name in own_columns(parameters, model.players) if name not in columns]
            self.of_players = OF_PLAYERS | {name: partial(cell, name) for name in own}
            self.of_players |= {one.name: one for one in parameters.agent_reporters or ()}
            # In `batch_run`, a player's column hides the parameter of that name.
            hidden = {x: one for x, one in parameters.as_dict().items() if x in self.of_players}
            self._about |= {f"{name}_setting": value for name, value in hidden.items()}
            self._about["player_columns"] = " ".join(self.of_players)
        self._may_label = metrics.SLICE not in (self.of_players or ())
        columns += metrics.slice_column(parameters, ()) if self._may_label else ()
        self.for_batch_run = [x for x in ("running", *self._about) if x not in columns]
        self.of_model = {name: [self.report, [name]] for name in (*columns, *self.for_batch_run)}

    def hold(self, row: dict[str, Any]) -> None:
        """Let the next collection have this row, which a step has just worked out."""
        self._row = row and {"running": self.model.running, **self._about, **row}
        self._step = self.model.steps
        if row and self._may_label:
            labels = metrics.slice_column(self.model.parameters, [row["round"]])
            self._row |= {name: one for name, [one] in labels.items()}

    def report(self, column: str) -> Any:
        """One value. Each is given out once, so another collection looks at the players afresh."""
        if column not in self._row or self._step != self.model.steps:
            self.hold(self.model.driver.look(self.model))
        return self._row.pop(column)


class DataCollector(BatchCollector):
    """Mesa's collector. It tells `summarize` which reporters are a user's own."""

    def collect(self, model: Any) -> None:
        """Record the model as it is now."""
        if self.model_reporters and not any(self.model_vars.values()):
            self._list_own_reporters(model)
        super().collect(model)

    def _list_own_reporters(self, model: Any) -> None:
        own = [name for name in self.model_reporters if name not in model._reporters.of_model]
        if own and OWN_REPORTERS not in own:
            self._new_model_reporter(OWN_REPORTERS, partial(self._own_names, own))
            self._for_batch_run.append(OWN_REPORTERS)

    def _own_names(self, names: list[Any], model: Any) -> str:
        """A reporter that only repeats the parameter of its name is left out: it is a setting."""
        values = model.parameters.as_dict()
        latest = {x: one for x in names if x in values for one in self.model_vars[x][-1:]}
        same = [x for x, one in latest.items() if isinstance(one, str | Real) and one == values[x]]
        return json.dumps([str(name) for name in names if name not in same])

    def _record_agents(self, model: Any) -> Any:
        """Our reporters fit only players, so with them other agents get no rows."""
        has_others = len(model.agents) != len(model.players) and "played" in self.agent_reporters
        shown = SimpleNamespace(agents=model.ties.players) if has_others else model
        with own_random_numbers(model) if model.parameters.agent_reporters else nullcontext():
            return list(super()._record_agents(shown))


def adopt(collector: Any) -> Any:
    """Make a new collector of Mesa's own class one of ours, so that it serves `batch_run` too."""
    if type(collector) is mesa.DataCollector and not any(collector.model_vars.values()):
        collector.__class__ = DataCollector
        collector.prepare(())
    return collector
