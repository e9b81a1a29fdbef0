"""What it means to assign a parameter to a model between two steps, as in `model.b = 3`."""

import warnings
from functools import wraps
from numbers import Real
from typing import Any

from upstream.agents.strategy import Strategy, with_chances
from upstream.inputs.errors import InputError
from upstream.networks.catalogue import network_hash

from ..parameters import CHANGEABLE, NAMES, YIELDING, Parameters
from ..setup.checks import changed, refuse_changing_own_values
from ..setup.population import classes_in
from ..setup.usercode.settings import defaults_of
from .columns import resolve_names
from .explaining import explain

# Assigning one of these changes the parameter, or is refused. Programs may have used the names of
# later parameters for attributes of their own models, so those stay free.
ASSIGNABLE = {*NAMES} - {*YIELDING} | {*CHANGEABLE, "stop", "changes", "measures"}


class AssignableParameters:
    """The part of a model by which a change of its parameters reaches players and scheduler."""

    parameters: Parameters
    players: list[Any]
    scheduler: Any
    run_seed: int
    _own_attributes: frozenset[str] = frozenset()
    _open_inits = 0  # how many calls of an __init__ of this model are under way

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Let every subclass's __init__ tell the model while it runs; see `_means_parameter`."""
        super().__init_subclass__(**keywords)
        init = cls.__init__

        @wraps(init)
        def counted_init(self: AssignableParameters, *arguments: Any, **keywords: Any) -> None:
            self.__dict__["_open_inits"] = self._open_inits + 1
            try:
                init(self, *arguments, **keywords)
            except Exception as error:
                explain(error, self)
                raise
            finally:
                self.__dict__["_open_inits"] -= 1
            if not self._open_inits:
                self._when_built()

        cls.__init__ = counted_init  # type: ignore[assignment]

    def _when_built(self) -> None:
        """Called once the outermost __init__ has returned."""

    def __setattr__(self, name: str, value: Any) -> None:
        """New `parameters` take effect at once, and so does `model.b = 3` and the like."""
        is_built = "scheduler" in vars(self)
        if name == "network" and not is_built:  # a subclass's own note, which we would overwrite
            return
        if is_built and self._means_parameter(name, value):
            self.parameters = changed(self.parameters, {name: value})
            if name in CHANGEABLE:
                return
        if name == "parameters" and is_built:
            value = value._for_run(self.run_seed) if isinstance(value, Parameters) else value
            self._obey(value)
        super().__setattr__(name, value)

    def _means_parameter(self, name: str, value: Any) -> bool:
        """What a subclass assigns in its __init__ is an attribute of its own, whatever its name."""
        is_setting = name in self.parameters.default_settings
        if not (is_setting or name in ASSIGNABLE) or name in self._own_attributes:
            return False
        if self._open_inits or (name in vars(self) and not is_setting):
            self._own_attributes |= {name} - {"strategies"}
            self._warn_if_mistaken(name, value)
            return name == "strategies" and not isinstance(value, dict)
        is_plain = value is None or callable(value) or isinstance(value, str | Real)
        return is_setting or is_plain or name not in ("layout", "columns", "start", *YIELDING)

    def _warn_if_mistaken(self, name: str, value: Any) -> None:
        """An attribute that is named like a parameter may have been meant to change that."""
        values = self.parameters.all_settings | {x: getattr(self.parameters, x) for x in CHANGEABLE}
        if name in values and isinstance(value, str | Real) and value != values[name]:
            warnings.warn(  # It is no InputWarning, since programs may treat those as errors.
                f"while {type(self).__name__} is being built, assigning {name} makes an attribute "
                f"of its own, and the run keeps {name} = {values[name]}. To change the run, give "
                f"{name} to super().__init__",
                stacklevel=5,
            )

    def _obey(self, new: Parameters) -> None:
        """Hand what differs in the new parameters to the players and the scheduler."""
        old = self.parameters
        _check_change(old, new)
        resolve_names(self, self.players)
        differing = {name for name, _ in old.settings.items() ^ new.settings.items()}
        if new.population != old.population or (differing and classes_in(new.strategies)):
            successors = dict(zip(old.population, new.population, strict=True))
            self.strategies = {one.name: one for one in new.population}
            if new.evolve:  # descendants keep the traits that evolve
                held = {x for one in self.players for x in (one.strategy, one.played)}
                successors = {x: _successor(x, self.strategies[x.name], new) for x in held}
            for player in self.players:
                # A zealot takes the new p too, even in mid-round.
                player.__dict__["strategy"] = successors.get(player.strategy, player.strategy)
                player.played = successors.get(player.played, player.played)
        for one in (*self.players, self.scheduler) if differing else ():
            for name in differing.intersection(defaults_of(type(one))):
                one.__dict__.pop(name, None)
                one.__dict__.update({name: new.settings[name]} if name in new.settings else {})
        if new.rule != old.rule or differing.intersection(defaults_of(new.rule)):
            self.scheduler.rule = new.update_rule


def _successor(held: Strategy, listed: Strategy, parameters: Parameters) -> Strategy:
    return with_chances(listed, held.p if "p" in parameters.evolve.bounds else listed.p, held.q)


class _Parameter:
    """Lets `model.b` read `model.parameters.b`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, model: AssignableParameters | None, _: Any) -> Any:
        return self if model is None else getattr(model.parameters, self.name)


for _name in CHANGEABLE:
    setattr(AssignableParameters, _name, _Parameter(_name))


def _check_change(old: Parameters, new: Any) -> None:
    if not isinstance(new, Parameters):
        raise InputError(f"model.parameters must be Parameters(...) (got {new!r})")

    def fixed(one: Parameters) -> dict[str, Any]:
        values = {
            name: getattr(one, name)
            for name in NAMES
            if name not in (*CHANGEABLE, "rounds", "stop", "start")
        }
        names = [strategy.name for strategy in one.population], classes_in(one.strategies)
        return values | {"network": network_hash(one) or one.network, "strategies": names}

    was, now = ({"p": one.p} | one.all_settings for one in (old, new))
    refuse_changing_own_values(old, [x for x in was.keys() & now.keys() if was[x] != now[x]])
    before = fixed(old)
    if differing := [name for name, value in fixed(new).items() if value != before[name]]:
        raise InputError(
            f"{differing[0]} cannot change during a run, so make a new model; these can: "
            f"{', '.join(CHANGEABLE)}, and the settings of your own code"
        )
