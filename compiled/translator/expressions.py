"""Expressions: a function for each kind of node in the syntax tree. Also the targets of `=`."""

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial, singledispatch
from typing import Any

from ..program import Place
from . import attributes, comparisons, numbers, operators, sequences
from . import types as T
from .calls import call
from .comparisons import negation, truth
from .constants import ABSENT
from .context import Frame, Translator
from .emitter import DeadEnd
from .types import Unsupported
from .values import Value, cases, choose, literal, load, record, store

SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%"}
SIGNS |= {ast.FloorDiv: "//", ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
SIGNS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
CONSTRUCTS = {"JoinedStr": "an f-string", "Try": "try", "With": "with", "Match": "match"}
CONSTRUCTS |= {"Import": "import", "ImportFrom": "import", "Starred": "a * here"}
CONSTRUCTS |= {"YieldFrom": "yield from", "LShift": "<<", "RShift": ">>", "Invert": "~"}


def unsupported(node: ast.AST) -> Any:
    """Refuse a kind of node."""
    raise Unsupported(CONSTRUCTS.get(name := type(node).__name__, f"this use of {name}"))


@contextmanager
def visiting(t: Translator, node: ast.AST) -> Iterator[None]:
    """Keep track of the node and the line. After `Unsupported` the line stays, for the notice."""
    e, function = t.e, t.frame.function
    before, e.here = (e.here, e.place), (t.frame.key, node)
    if hasattr(node, "lineno") and t.frame.is_users:
        t.at(Place(function.__code__.co_filename, node.lineno))
    try:
        yield
    except DeadEnd:
        e.here, e.place = before
        raise
    e.here, e.place = before


def evaluate(t: Translator, node: ast.expr | None) -> Value:
    """Emit the code of an expression. One that is left out is None."""
    if node is None:
        return literal(None)
    with visiting(t, node):
        return _emit(node, t)


def test(t: Translator, node: ast.expr) -> Value:
    """Whether the expression is true."""
    return truth(t.e, evaluate(t, node))


def sign_of(operator: ast.AST) -> str:
    """How an operator is written."""
    return SIGNS.get(type(operator)) or unsupported(operator)


@singledispatch
def _emit(node: ast.expr, t: Translator) -> Value:
    return unsupported(node)


def assign(t: Translator, target: ast.expr, value: Value) -> None:
    """`target = value`."""
    e = t.e
    match target:
        case ast.Name(name):
            frame = t.frame
            while name not in frame.names and frame.parent:
                frame = frame.parent
            store(e, (frame.key, name), value)
        case ast.Attribute(owner, name):
            attributes.set_attribute(t, evaluate(t, owner), name, value, ast.unparse(target))
        case ast.Subscript(owner, index):
            operators.set_item(t, evaluate(t, owner), evaluate(t, index), value)
        case ast.Tuple(targets) | ast.List(targets):
            items = cases(e, partial(_unpacked, t, len(targets)), value)
            for place, one in enumerate(targets):
                assign(t, one, sequences.get_item(e, items, literal(place)))
        case _:
            unsupported(target)


def _unpacked(t: Translator, count: int, value: Value) -> Value:
    """The items as a tuple of this length."""
    e = t.e
    e.require(numbers.compare(e, "==", sequences.length(e, value), literal(count)).raw)
    if isinstance(value.type, T.Tuple):
        items = [sequences.get_item(e, value, literal(place)) for place in range(count)]
    else:
        value = sequences.ordered(e, value)
        items = [sequences.item_at(e, value, literal(place).raw) for place in range(count)]
    return record(e, T.Tuple, items)


# Names and attributes


@_emit.register
def _constant(node: ast.Constant, t: Translator) -> Value:
    return t.constant(node.value)


@_emit.register
def _name(node: ast.Name, t: Translator) -> Value:
    frame: Frame | None = t.frame
    while frame:
        if node.id in frame.arguments:
            return frame.arguments[node.id]
        if node.id in frame.names:
            return load(t.e, (frame.key, node.id))
        frame = frame.parent
    found = t.constants.guards.variable(t.frame.function, node.id)
    return t.e.fall_back() if found is ABSENT else t.constant(found)


@_emit.register
def _attribute(node: ast.Attribute, t: Translator) -> Value:
    match node.value:
        case ast.Call(ast.Name("super"), arguments):
            return _of_super(t, arguments, node.attr)
    return attributes.get_attribute(t, evaluate(t, node.value), node.attr)


def _of_super(t: Translator, arguments: list[ast.expr], name: str) -> Value:
    function, guards = t.frame.function, t.constants.guards
    if len(arguments) == 2:
        after, owner = getattr(evaluate(t, arguments[0]).type, "thing", None), arguments[1]
    elif arguments or t.frame.parent:
        raise Unsupported("super() here; call it in the method itself")
    else:
        after, owner = (
            guards.variable(function, "__class__"),
            ast.Name(function.__code__.co_varnames[0]),
        )

    def of_strategy(strategy: Value) -> Value:
        cls = t.code.classes.get(strategy.type.role, object)
        found = guards.member(cls, name, after) if after in cls.__mro__ else ABSENT
        return attributes.from_class(t, strategy, found)

    def of_member(member: Value) -> Value:
        if isinstance(member.type, T.Strategy):
            roles = [x for x in t.code.strategy_roles if after in t.code.classes[x].__mro__]
            return attributes.by_class(t, member, roles, of_strategy)
        role = attributes.role_of(member)
        if not role or after not in attributes.class_of(t, role).__mro__:
            raise Unsupported("super() outside a Player, a Strategy or a Scheduler")
        found = guards.member(attributes.class_of(t, role), name, after)
        return attributes.from_class(t, member, found)

    return cases(t.e, of_member, evaluate(t, owner))


# Operators


@_emit.register
def _binary(node: ast.BinOp, t: Translator) -> Value:
    return operators.operate(t, sign_of(node.op), evaluate(t, node.left), evaluate(t, node.right))


@_emit.register
def _unary(node: ast.UnaryOp, t: Translator) -> Value:
    if isinstance(node.op, ast.Not):
        return negation(t.e, test(t, node.operand))
    signs: dict[type, Any] = {ast.USub: numbers.negative, ast.UAdd: numbers.number}
    action = signs.get(type(node.op)) or unsupported(node.op)
    return cases(t.e, partial(action, t.e), evaluate(t, node.operand))


@_emit.register
def _and_or(node: ast.BoolOp, t: Translator, start: int = 0) -> Value:
    first, is_or = evaluate(t, node.values[start]), isinstance(node.op, ast.Or)
    if start + 1 == len(node.values):
        return first
    arms = (lambda: comparisons.narrowed(t.e, first, is_or)), lambda: _and_or(node, t, start + 1)
    return choose(t.e, truth(t.e, first), *(arms if is_or else arms[::-1]))


@_emit.register
def _conditional(node: ast.IfExp, t: Translator) -> Value:
    arms = (partial(evaluate, t, one) for one in (node.body, node.orelse))
    return choose(t.e, test(t, node.test), *arms)


@_emit.register
def _comparison(
    node: ast.Compare, t: Translator, left: Value | None = None, start: int = 0
) -> Value:
    if t.assumed is not None and (outcome := _outcome_of_draw(t, node)):
        return outcome
    left, right = left or evaluate(t, node.left), evaluate(t, node.comparators[start])
    match operator := node.ops[start]:
        case ast.In() | ast.NotIn():
            result = cases(t.e, lambda items: t.prelude("contains", items, left), right)
        case ast.Is() | ast.IsNot():
            result = comparisons.identical(t.e, left, right)
        case _:
            result = comparisons.compare(t.e, sign_of(operator), left, right)
    result = negation(t.e, result) if isinstance(operator, ast.NotIn | ast.IsNot) else result
    if start + 1 == len(node.ops):
        return result
    return choose(
        t.e, result, lambda: _comparison(node, t, right, start + 1), lambda: literal(False)
    )


def _outcome_of_draw(t: Translator, node: ast.Compare) -> Value | None:
    """If this compares a fresh `random()` with a number: how that falls; see `prelude.chances`."""
    if len(node.ops) > 1 or not isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE):
        return None
    sides, is_less = (node.left, node.comparators[0]), isinstance(node.ops[0], ast.Lt | ast.LtE)
    for (draw, bound), asks_below in ((sides, is_less), (sides[::-1], not is_less)):
        match draw:
            case ast.Call(ast.Attribute(owner, "random"), [], []) if (
                not any(isinstance(one, ast.Call | ast.NamedExpr) for one in ast.walk(owner))
                and evaluate(t, owner).type == T.RANDOM
            ):
                is_below = t.prelude("draw_is_below", evaluate(t, bound))
                return is_below if asks_below else negation(t.e, is_below)
    return None


# Calls and containers


@_emit.register
def _call(node: ast.Call, t: Translator) -> Value:
    callee, arguments = evaluate(t, node.func), [evaluate(t, one) for one in node.args]
    if any(one.arg is None for one in node.keywords):
        raise Unsupported("**")
    return call(t, callee, arguments, {str(x.arg): evaluate(t, x.value) for x in node.keywords})


@_emit.register(ast.Lambda)
def closure(node: ast.Lambda | ast.FunctionDef, t: Translator) -> Value:
    """A lambda or an inner function."""
    if node.args.defaults or any(node.args.kw_defaults):
        raise Unsupported("a default in an inner function")
    return Value(T.Closure(node, t.frame.key))


@_emit.register
def _walrus(node: ast.NamedExpr, t: Translator) -> Value:
    assign(t, node.target, value := evaluate(t, node.value))
    return value


@_emit.register
def _yield(node: ast.Yield, t: Translator) -> Value:
    t.frame.on_yield(evaluate(t, node.value))
    return literal(None)


@_emit.register
def _tuple(node: ast.Tuple, t: Translator) -> Value:
    return record(t.e, T.Tuple, [evaluate(t, one) for one in node.elts])


@_emit.register(ast.List)
def _list(node: ast.List | ast.Set, t: Translator) -> Value:
    items = sequences.new_list(t.e)
    for one in node.elts:
        if isinstance(one, ast.Starred):
            sequences.each(t.e, evaluate(t, one.value), partial(sequences.append, t.e, items))
        else:
            sequences.append(t.e, items, evaluate(t, one))
    return items


@_emit.register
def _set(node: ast.Set, t: Translator) -> Value:
    return t.prelude("built_in_set", _list(node, t))


@_emit.register
def _dict(node: ast.Dict, t: Translator) -> Value:
    table = t.prelude("built_in_dict")
    for key, value in zip(node.keys, node.values, strict=True):
        if key is None:
            raise Unsupported("**")
        t.prelude("dict_set", table, evaluate(t, key), evaluate(t, value))
    return table


@_emit.register
def _subscript(node: ast.Subscript, t: Translator) -> Value:
    owner, index = evaluate(t, node.value), node.slice
    if not isinstance(index, ast.Slice):
        return operators.get_item(t, owner, evaluate(t, index))
    if index.step:
        raise Unsupported("a slice with a step")
    return operators.get_slice(t, owner, evaluate(t, index.lower), evaluate(t, index.upper))


# Comprehensions


def _generate(node: Any, t: Translator, source: Value, keep: Any = None) -> Value:
    """The items of a comprehension. With `keep`, that gets each item and its test instead."""
    e, outer = t.e, t.frame
    targets = (x for clause in node.generators for x in ast.walk(clause.target))
    names = frozenset(x.id for x in targets if isinstance(x, ast.Name) and type(x.ctx) is ast.Store)
    frame = t.new_frame(node, outer.function, outer, names)
    result = ast.Tuple([node.key, node.value]) if isinstance(node, ast.DictComp) else node.elt

    def loop(depth: int, body: Callable[[Value], Any]) -> None:
        if depth == len(node.generators):
            body(evaluate(t, result))
            return
        clause = node.generators[depth]

        def turn(item: Value) -> None:
            with t.inside(frame):
                assign(t, clause.target, item)
                passing(clause.ifs)

        def passing(tests: list[ast.expr]) -> None:
            if keep:
                keep(evaluate(t, result), test(t, tests[0]))
            elif tests:
                choose(e, test(t, tests[0]), lambda: passing(tests[1:]), lambda: None)
            else:
                loop(depth + 1, body)

        sequences.each(e, evaluate(t, clause.iter) if depth else source, turn)

    return Value(T.GENERATOR, partial(loop, 0))


@_emit.register(ast.GeneratorExp)
@_emit.register(ast.SetComp)
@_emit.register(ast.DictComp)
def _comprehension(node: Any, t: Translator) -> Value:
    items = _generate(node, t, evaluate(t, node.generators[0].iter))
    maker = {ast.SetComp: "built_in_set", ast.DictComp: "built_in_dict"}.get(type(node))
    return t.prelude(maker, items) if maker else items


@_emit.register
def _list_comprehension(node: ast.ListComp, t: Translator) -> Value:
    e, (clause, *others) = t.e, node.generators
    source = evaluate(t, clause.iter)
    is_sized = source.type.python is list and (not clause.ifs or type(source.type) is T.Neighbours)
    items = sequences.new_list(e, sequences.length(e, source).raw if is_sized else None)
    # [one for one in neighbours if ...] is common enough to be worth doing without a branch.
    names = {getattr(one, "id", one) for one in (node.elt, clause.target)}
    sifts = type(source.type) is T.Neighbours and len(names) == len(clause.ifs) == 1 and not others
    sifts = sifts and not e.types.has_flag(sequences.TIES_CHANGE)
    with sequences.sifting(e, items) if sifts else nullcontext() as keep:
        sequences.each(e, _generate(node, t, source, keep), partial(sequences.append, e, items))
    return items
