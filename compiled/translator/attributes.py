"""`owner.name`, read and assigned, for every type of owner."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from upstream.agents.attributes import ODDS, PLACE, STOCK, STORED, TAGS, ZEALOT
from upstream.agents.inheritance import Inheritance
from upstream.agents.player import Player
from upstream.agents.strategy import Strategy
from upstream.model.parameters import CHANGEABLE, SPECS, Parameters
from upstream.model.running.base_model import BaseModel
from upstream.model.scheduler import Scheduler
from upstream.model.setup.usercode.description import REPLACED, Key
from upstream.model.setup.usercode.patches import is_stock_function

from ..benefactors import UnknownBenefactor
from ..program import Reach
from . import columns, prelude, ties
from . import types as T
from .comparisons import negation, truth
from .constants import ABSENT
from .context import SEES_TO_MUTATION, NeedsColumns, Translator
from .emitter import Emitter
from .storage import TYPES, from_word
from .types import FLOAT, I64, INT, Unsupported
from .values import PLAIN, Value, cases, choose, known, literal, part, record, wrong_type

STOCK_CLASSES = {"player": Player, "scheduler": Scheduler}
NUMBERS = {"float": FLOAT, "int": INT}
PARAMETERS = {name: NUMBERS[spec.type] for name, spec in SPECS.items() if spec.type in NUMBERS}
# The methods of the model that compiled code may call, each with what is compiled in its place.
MODEL_METHODS: dict[Any, Any] = {
    BaseModel._once_a_round: prelude.model_once_a_round,
    BaseModel._forget_sums: prelude.model_forget_sums,
    BaseModel._draws_mutation: prelude.model_draws_mutation,
}
TYPED = [name for name in STORED if STOCK[name].tag]
# What our own objects hold besides their columns. No compiled code may assign it.
FIXED = {"player": (*PLACE, "neighbours"), "scheduler": ("model", "players", "rule")}


def role_of(owner: Value) -> str | None:
    """Return "player" or "scheduler" if the value is one, and otherwise None."""
    is_player = isinstance(owner.type, T.Player)
    return "player" if is_player else "scheduler" if owner.type == T.SCHEDULER else None


def class_of(t: Translator, role: str) -> type:
    """The run's class for this role."""
    return t.code.classes.get(role, STOCK_CLASSES[role])


def _node(owner: Value) -> Any:
    return I64(0) if owner.type == T.SCHEDULER else owner.raw


def _refuse_private(name: str) -> None:
    if name.startswith("__"):  # Python renames these, or gives them a meaning of its own
        raise Unsupported(f"the attribute {name}, which begins with two underscores")


def get_attribute(t: Translator, owner: Value, name: str) -> Value:
    """`owner.name`."""
    e, of = t.e, owner.type
    _refuse_private(name)
    if isinstance(of, T.Union):
        return cases(e, lambda member: get_attribute(t, member, name), owner)
    if role := role_of(owner):
        return _of_object(t, owner, (role, name))
    if isinstance(of, T.Known):
        found = t.constants.guards.attribute(of.thing, name)
        return e.fall_back() if found is ABSENT else t.constant(found)
    if isinstance(of, T.Lesson) and name in Inheritance._fields:
        place = Inheritance._fields.index(name)
        return part(e, owner, place) if place < len(of.parts) else e.fall_back()
    if of == T.TIES and name == "players":
        return Value(T.AllPlayers(Reach.ANYONE))
    if of == T.TIES and name in ("add", "drop", "show_slice") and t.is_in_stock_code:
        return ties.method(t, name)
    if isinstance(of, T.Deque) and name == "maxlen":
        return t.prelude("maxlen_or_none", owner)
    if isinstance(of, T.Strategy) and name in (fields := ("name", "p", "q")):
        return Value(
            FLOAT if name in "pq" else T.TEXT, e.b.extract_value(owner.raw, fields.index(name))
        )
    if isinstance(of, T.Strategy):
        return _of_strategy(t, owner, name)
    if of in (T.MODEL, T.PARAMETERS):
        return (_of_model if of == T.MODEL else _of_parameters)(t, name)
    if hasattr(of.python, name) or of == T.STRATEGIES:
        return record(e, T.Method, [owner], name)
    if of in (T.BOOL, INT, FLOAT) and not hasattr(0, name) and not hasattr(0.0, name):
        e.fall_back()
    return wrong_type(e, owner, f"the attribute {name} of {{}}")


def by_class(
    t: Translator, strategy: Value, roles: Sequence[str], emit: Callable[[Value], Value]
) -> Value:
    """`emit(strategy)`, apart for each of these classes of the user's, and once for all the rest.

    A strategy's name tells its class; see `is_as_listed`.
    """
    if strategy.type.role or not roles:
        return emit(strategy)
    code, place = t.e.b.extract_value(strategy.raw, 0), t.code.strategy_roles[roles[0]]
    return choose(
        t.e,
        Value(T.BOOL, t.e.b.icmp_unsigned("==", code, I64(place))),
        lambda: emit(Value(T.Strategy(strategy.type.reach, roles[0]), strategy.raw)),
        lambda: by_class(t, strategy, roles[1:], emit),
    )


def _of_strategy(t: Translator, strategy: Value, name: str) -> Value:
    """A method or a setting, which is that of `Strategy` unless a class has its own."""

    def member(role: str) -> Any:
        if (role, name) in t.code.settings:
            return None
        return t.constants.guards.member(t.code.classes.get(role, Strategy), name)

    def emit(one: Value) -> Value:
        key = one.type.role, name
        return setting(t, key) if key in t.code.settings else from_class(t, one, member(key[0]))

    roles = [role for role in t.code.strategy_roles if member(role) is not member("")]
    if not roles and member("") is ABSENT and not strategy.type.role:
        raise Unsupported(f"the attribute {name} of a strategy")
    return by_class(t, strategy, roles, emit)


def _of_model(t: Translator, name: str) -> Value:
    if name in ("round", "events") and t.assumed is not None:
        raise NeedsColumns
    if name == "round":  # in a rule it can only affect lessons, which we follow anyway
        t.effects.evolves |= not (t.is_in_rule or t.is_in_stock_code)
        return Value(INT, t.e.b.load(t.e.array(I64, "array", "round")))
    if name == "events":  # what code does with them in the agents engine, we never see
        t.effects.evolves |= not t.is_in_stock_code
    if name == "scheduler" and t.is_fast:
        raise NeedsColumns
    member = vars(BaseModel).get(name)
    if member is BaseModel._has_skipped_mutation:
        return literal(not t.e.types.has_flag(SEES_TO_MUTATION))
    if member is BaseModel._draws_mutation:
        t.e.types.set_flag(SEES_TO_MUTATION)
    if inspect.isfunction(member) and member in MODEL_METHODS:
        return record(t.e, T.Method, [Value(T.MODEL)], known(MODEL_METHODS[member]).type)
    types = {
        "ties": T.TIES,
        "parameters": T.PARAMETERS,
        "random": T.RANDOM,
        "strategies": T.STRATEGIES,
    }
    types |= {"events": T.NONE, "scheduler": T.SCHEDULER, "players": T.AllPlayers(Reach.ANYONE)}
    if name not in types:
        raise Unsupported(
            f"model.{name}" + f"; write model.parameters.{name}" * (name in CHANGEABLE)
        )
    return Value(types[name])


def _of_parameters(t: Translator, name: str) -> Value:
    e, member = t.e, vars(Parameters).get(name)
    if name == "mutation" and t.frame.is_users and not t.code.traits:
        t.e.types.set_flag(SEES_TO_MUTATION)
    if member is Parameters._settings_evolve:
        return literal(t.code.has_evolving_settings)
    if name in PARAMETERS:
        return from_word(e, e.slot("parameter", name), PARAMETERS[name])
    if name == "millionths":
        return record(e, T.Tuple, [Value(INT, e.slot("millionths", place)) for place in (0, 1)])
    if name == "payoff":
        return t.constant(t.code.payoff)
    if name in ("evolve", "zealots") and t.is_in_stock_code:  # which only asks if there are any
        return literal(bool(t.code.traits if name == "evolve" else t.code.has_zealots))
    if name == "time" and t.is_in_stock_code:
        return literal(t.code.is_temporal or None)
    if member is Parameters._rounds_a_slice:
        return Value(INT, e.slot("parameter", name))
    if name == "mutation_size" and t.code.traits:
        return from_word(e, e.slot("parameter", name), FLOAT)
    if member is Parameters._trait_bounds:
        return record(e, T.Tuple, [_bounds(e, index) for index in range(len(t.code.traits))])
    if name != "population":
        raise Unsupported(f"parameters.{name}")
    # Our scheduler draws from it only for a mutation, and the driver knows whether there are any.
    return Value(T.Population(Reach.NOBODY if t.is_in_stock_code else Reach.INVENTED))


def _bounds(e: Emitter, trait: int) -> Value:
    words = (e.slot("bounds", trait, place) for place in range(3))
    return record(e, T.Tuple, list(map(partial(from_word, e), words, (INT, FLOAT, FLOAT))))


def setting(t: Translator, key: Key) -> Value:
    """A number that the run fills in, so that changing it compiles nothing anew."""
    literal(value := t.code.settings[key])  # which refuses one beyond 64 bits
    return from_word(t.e, t.e.slot("setting", *key), PLAIN[type(value)])


def _of_object(t: Translator, owner: Value, key: Key) -> Value:
    """In Python's order: a property, then what the object holds, then what its class has."""
    role, name = key
    member = _member(t, key)
    if name in ("open_accounts", "start_chain", "play_chains"):  # else accounts may pile up
        is_ours = name == "start_chain" or is_stock_function(member)
        t.effects.evolves |= not (is_ours and (t.is_in_stock_code or name == "play_chains"))
    t.effects.reviews_ties |= name == "review_ties"
    if type(member) is property:
        return from_class(t, owner, member)
    if name in FIXED[role]:
        return _fixed(t, owner, name)
    if role == "player" and name in TYPED:
        return columns.read_stock(t, owner, name)

    def otherwise() -> Value:
        return setting(t, key) if key in t.code.settings else from_class(t, owner, member)

    return columns.read_own(t, key, _node(owner), otherwise)


def _member(t: Translator, key: Key) -> Any:
    """What the class has under this name. A setting is left out, since its value is no constant."""
    if REPLACED in t.code.attributes.get(key, ()):
        raise Unsupported(f"a {key[0]} whose {key[1]} has been replaced")
    if key in t.code.settings:
        return ABSENT
    member = t.constants.guards.member(class_of(t, key[0]), key[1])
    return ABSENT if isinstance(member, UnknownBenefactor) else member


def _fixed(t: Translator, owner: Value, name: str) -> Value:
    if name in ("pos", "unique_id"):
        return Value(INT, t.e.b.add(owner.raw, I64(int(name == "unique_id"))))
    if name == "neighbours":
        is_near = owner.type.reach == Reach.SELF
        return Value(T.Neighbours(Reach.NEIGHBOURS if is_near else Reach.ANYONE), owner.raw)
    if name == "players":  # our scheduler shows the user's code one player at a time
        is_ours = t.is_in_stock_code and "scheduler" not in t.code.classes and not t.code.is_patched
        return Value(T.AllPlayers(Reach.SELF if is_ours else Reach.ANYONE))
    if name == ODDS:  # our own code only asks whether there are any
        if not t.is_in_stock_code:
            raise Unsupported(f"{ODDS}; use tie_weights")
        return literal(t.code.weighted)
    return Value({"random": T.RANDOM, "model": T.MODEL, "rule": T.RULE}[name])


def from_class(t: Translator, owner: Value, member: Any) -> Value:
    """A class's member, as one of its objects sees it."""
    if member is ABSENT or (type(member) is property and not member.fget):
        t.e.fall_back()
    if type(member) is property:
        name = member.fget.__name__ if is_stock_function(member.fget) else ""  # type: ignore[union-attr]
        if name == "name":
            raise Unsupported("a player's name")
        if name == "tie_weights":
            return t.prelude("tie_weights", owner, literal(t.code.weighted))
        return t.call(member.fget, [owner])
    if type(member) is staticmethod:
        return t.constant(member.__func__)
    if inspect.isfunction(member):
        return record(t.e, T.Method, [owner], known(member).type)
    if hasattr(type(member), "__get__"):
        raise Unsupported(f"a {type(member).__name__}")
    return t.constant(member)


def has_attribute(t: Translator, owner: Value, name: str) -> Value:
    """`hasattr(owner, name)`."""
    if not (role := role_of(owner)):
        raise Unsupported("getattr or hasattr, except of a player or the scheduler")
    member = _member(t, key := (role, name))
    if hasattr(type(member), "__set__") and not is_stock_function(getattr(member, "fget", None)):
        raise Unsupported(f"asking whether there is a {name}, which is a property")
    is_stock = name in FIXED[role] or (role == "player" and name in TYPED)
    if is_stock or member is not ABSENT or key in t.code.settings:
        return literal(True)
    if columns.column_type(t, key) is None:
        return literal(False)
    return negation(t.e, columns.is_unset(t.e, key, _node(owner)))


def get_attribute_or(t: Translator, owner: Value, name: str, default: Value) -> Value:
    """`getattr(owner, name, default)`."""
    has = has_attribute(t, owner, name)
    return choose(t.e, has, lambda: get_attribute(t, owner, name), lambda: default)


def set_attribute(t: Translator, owner: Value, name: str, value: Value, written: str) -> None:
    """`owner.name = value`. Messages call the target `written`."""
    e, role = t.e, role_of(owner)
    _refuse_private(name)
    if isinstance(owner.type, T.Union):
        cases(e, partial(set_attribute, t, name=name, value=value, written=written), owner)
        return
    if owner.type == T.MODEL and name == "round" and t.is_in_stock_code:
        e.b.store(value.raw, e.array(I64, "array", "round"))
        return
    if isinstance(owner.type, T.Strategy):  # which Python refuses, with advice
        e.fall_back()
    if not role:
        wrong_type(e, owner, f"assigning {written}, which is not a player's or the scheduler's own")
    key = (str(role), name)
    member = _member(t, key)
    if type(member) is property:
        t.call(member.fset or e.fall_back(), [owner, value])
        return
    if t.is_fast:
        raise NeedsColumns
    if name in FIXED[key[0]] or hasattr(type(member), "__get__"):
        raise Unsupported(f"changing a {role}'s {name}")
    t.effects.evolves |= key != ("player", "strategy") and not t.is_in_stock_code
    if key == ("player", "strategy"):
        _set_strategy(t, owner, value)
    elif role == "player" and name in TYPED:
        columns.write_stock(t, owner, name, value)
    else:
        if (tag := TAGS.get(type(t.code.settings.get(key, member)))) in TYPES:
            e.types.widen(key, TYPES[tag])  # for an object that still has its class's value
        columns.write_own(t, key, _node(owner), value)


def _set_strategy(t: Translator, player: Value, value: Value) -> None:
    """`player.strategy = value`, as `model.running.guarding` has it."""
    if t.code.has_evolving_settings and "scheduler" in t.code.classes and not t.is_in_stock_code:
        raise Unsupported("assigning a strategy without Scheduler.commit while settings evolve")
    if value.type == T.TEXT:
        t.effects.evolves = True  # since it may bring back a strategy that has died out
        value = t.prelude("strategies_item", literal(None), value)
    write = partial(columns.write_stock, t, player, "strategy", value)
    if t.code.has_zealots:
        choose(t.e, truth(t.e, get_attribute(t, player, ZEALOT)), lambda: None, write)
    else:
        write()
