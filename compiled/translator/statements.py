"""Statements: a function for each kind of node in the syntax tree."""

import ast
from collections.abc import Sequence
from functools import partial, singledispatch

from upstream.model.parameters import CHANGEABLE

from ..program import Place
from . import attributes, operators, sequences
from . import types as T
from .context import SEES_TO_MUTATION, NeedsColumns, Translator, in_prelude
from .emitter import DeadEnd, Label
from .expressions import assign, closure, evaluate, sign_of, test, unsupported, visiting
from .types import Unsupported
from .values import Value, choose, store

# Assigning one of these changes what the program was compiled for.
RECOMPILING = {T.MODEL: ("parameters", *CHANGEABLE), T.SCHEDULER: ("rule",)}


def run(t: Translator, body: Sequence[ast.stmt]) -> None:
    """Emit the code of a block."""
    for statement in body:
        with visiting(t, statement):
            _emit(statement, t)


@singledispatch
def _emit(node: ast.stmt, t: Translator) -> None:
    unsupported(node)


# Assignments


def _hand_over_if_recompiling(t: Translator, target: ast.expr) -> None:
    """Python plays a round that changes the parameters or the rule; then we compile again."""
    if not isinstance(target, ast.Attribute):
        return
    is_plain = isinstance(target.value, ast.Name) or getattr(target.value, "attr", "") == "model"
    if is_plain and any(target.attr in names for names in RECOMPILING.values()):
        calls = any(isinstance(node, ast.Call | ast.NamedExpr) for node in ast.walk(target))
        if not calls and target.attr in RECOMPILING.get(evaluate(t, target.value).type, ()):
            if t.is_fast:
                raise NeedsColumns
            t.effects.evolves = True  # and so the code that we never see can do no harm
            if not t.code.traits:  # That code may have a mutation of its own.
                t.e.types.set_flag(SEES_TO_MUTATION)
            t.at(Place(t.frame.function.__code__.co_filename, target.lineno, hands_over=True))
            t.e.fall_back()


@_emit.register
def _assign(node: ast.Assign, t: Translator) -> None:
    for target in node.targets:
        _hand_over_if_recompiling(t, target)
    value = evaluate(t, node.value)
    for target in node.targets:
        assign(t, target, value)


@_emit.register
def _annotated(node: ast.AnnAssign, t: Translator) -> None:
    if node.value:
        assign(t, node.target, evaluate(t, node.value))


@_emit.register
def _augmented(node: ast.AugAssign, t: Translator) -> None:
    def updated(old: Value) -> Value:
        return operators.operate_in_place(t, sign_of(node.op), old, evaluate(t, node.value))

    _hand_over_if_recompiling(t, target := node.target)
    if isinstance(target, ast.Name):
        assign(t, target, updated(evaluate(t, target)))
    elif isinstance(target, ast.Attribute):
        owner, name = evaluate(t, target.value), target.attr
        new = updated(attributes.get_attribute(t, owner, name))
        attributes.set_attribute(t, owner, name, new, ast.unparse(target))
    else:
        owner, index = evaluate(t, target.value), evaluate(t, target.slice)
        operators.update_item(t, owner, index, updated)


@_emit.register
def _delete(node: ast.Delete, t: Translator) -> None:
    for target in node.targets:
        match target:
            case ast.Subscript(owner, ast.Slice(lower, upper, None)):
                operators.delete(t, evaluate(t, owner), evaluate(t, lower), evaluate(t, upper))
            case ast.Subscript(owner, index):
                operators.delete(t, evaluate(t, owner), evaluate(t, index))
            case _:
                raise Unsupported("del, except of an item")


@_emit.register
def _inner_function(node: ast.FunctionDef, t: Translator) -> None:
    if node.decorator_list:
        raise Unsupported("a decorator on an inner function")
    store(t.e, (t.frame.key, node.name), closure(node, t))


# Control


@_emit.register
def _expression(node: ast.Expr, t: Translator) -> None:
    is_docstring = isinstance(node.value, ast.Constant)
    if not is_docstring and evaluate(t, node.value).type == T.GENERATOR:
        raise Unsupported("a generator that nothing goes through")


@_emit.register
def _pass(node: ast.Pass, t: Translator) -> None:
    pass


@_emit.register
def _return(node: ast.Return, t: Translator) -> None:
    t.frame.returns.add(evaluate(t, node.value))
    raise DeadEnd


@_emit.register
def _if(node: ast.If, t: Translator) -> None:
    choose(t.e, test(t, node.test), partial(run, t, node.body), partial(run, t, node.orelse))


@_emit.register
def _raise(node: ast.Raise, t: Translator) -> None:
    t.e.fall_back()


@_emit.register
def _assert(node: ast.Assert, t: Translator) -> None:
    if __debug__:
        choose(t.e, test(t, node.test), lambda: None, t.e.fall_back)


@_emit.register
def _while(node: ast.While, t: Translator) -> None:
    e, end = t.e, t.e.label()

    def turn(done: Label) -> None:
        choose(e, test(t, node.test), lambda: None, lambda: e.jump(done))
        if not in_prelude(t.frame.function):  # whose loops all end
            e.burn_fuel()
        _turn(t, node.body, end)

    with e.leading_to(end):
        e.loop(turn)
        run(t, node.orelse)
    e.arrive(end)


@_emit.register
def _for(node: ast.For, t: Translator) -> None:
    e, frame, items, end = t.e, t.frame, evaluate(t, node.iter), t.e.label()

    def turn(item: Value) -> None:
        with t.inside(frame):  # a generator calls this from its own frame
            assign(t, node.target, item)
            _turn(t, node.body, end)

    with e.leading_to(end):
        sequences.each(e, items, turn)
        run(t, node.orelse)
    e.arrive(end)


def _turn(t: Translator, body: Sequence[ast.stmt], end: Label) -> None:
    t.frame.loops.append((again := t.e.label(), end))
    with t.e.leading_to(again):
        run(t, body)
    t.frame.loops.pop()
    t.e.arrive(again)


@_emit.register
def _continue(node: ast.Continue, t: Translator) -> None:
    t.e.jump(t.frame.loops[-1][0])


@_emit.register
def _break(node: ast.Break, t: Translator) -> None:
    t.e.jump(t.frame.loops[-1][1])
