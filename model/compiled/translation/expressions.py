"""Expressions: a method for each kind of node in the syntax tree."""

import ast
import builtins
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

from upstream.inputs.loading import is_library
from upstream.inputs.survey import outer_values

from . import prelude
from .arithmetic import boolean
from .calls import Calls
from .containers import SEQUENCES
from .emitter import Frame
from .game import ABSENT
from .kinds import BOOL, LAZY, NONE, UNKNOWN, DeadEnd, Kind, Unsupported, Value, known

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
CONSTRUCTS = {
    **{"JoinedStr": "an f-string", "Try": "try", "With": "with"},
    **{"Global": "global", "Nonlocal": "nonlocal", "Import": "import", "ImportFrom": "import"},
    **{"Delete": "del", "Match": "match", "Starred": "a * here", "YieldFrom": "yield from"},
}
PARTS = {
    "lesson": ("learner", "strategy", "teacher"),
    "ratio": ("numerator", "denominator"),
    "dict": ("_keys", "_values"),
}


class Expressions(Calls):
    """`value` emits the code of an expression."""

    assign: Callable[[ast.expr, Value], None]

    def visit(self, node: Any) -> Any:
        function, before = self.frame.function, (self.node, self.place)
        self.node = node
        if hasattr(node, "lineno") and not function.__module__.startswith(("upstream.", "random")):
            self.at(function.__code__.co_filename, node.lineno)
        name = type(node).__name__
        if not hasattr(self, f"on_{name}"):
            raise Unsupported(CONSTRUCTS.get(name, f"this use of {name}"))
        try:
            result = getattr(self, f"on_{name}")(node)
        except DeadEnd:  # but after Unsupported, the line stays for the notice
            self.node, self.place = before
            raise
        self.node, self.place = before
        return result

    value = visit

    def test(self, node: ast.expr) -> Value:
        return self.truth(self.value(node))

    def negation(self, test: Value) -> Value:
        return (
            Value(BOOL, self.b.not_(test.raw))
            if test.constant is UNKNOWN
            else boolean(not test.constant)
        )

    # Names and attributes

    def on_Constant(self, node: ast.Constant) -> Value:
        return self.constant(node.value)

    def on_Name(self, node: ast.Name) -> Value:
        frame: Frame | None = self.frame
        while frame:
            if node.id in frame.fixed:
                return frame.fixed[node.id]
            if node.id in frame.names:
                return self.load((frame.path, node.id))
            frame = frame.parent
        outer = outer_values(self.frame.function, [node.id])
        if node.id not in outer and not hasattr(builtins, node.id):
            self.give_up()
        return self.constant(outer[node.id] if node.id in outer else getattr(builtins, node.id))

    def on_Attribute(self, node: ast.Attribute) -> Value:
        if (
            ast.unparse(node.value).startswith("super(")
            and isinstance(node.value, ast.Call)
            and isinstance(node.value.func, ast.Name)
        ):
            return self._of_super(node.value, node.attr)
        return self.attribute(self.value(node.value), node.attr)

    def attribute(self, owner: Value, name: str) -> Value:
        owner = self.present(owner)
        kind = owner.kind
        if kind.name == "known":
            return self._of_known(kind.detail.thing, name)
        names = PARTS.get("lesson" if kind.detail == "lesson" else kind.name, ())
        if name in names and (
            kind.detail == "lesson" or self.frame.function.__module__ == prelude.__name__
        ):
            return self.part(owner, names.index(name))
        if name == "_counts" and kind.name == "dict":
            return boolean(kind.detail == "counter")
        if reader := getattr(self, f"of_{kind.name}", None):
            if found := reader(owner, name):
                return found
            raise Unsupported(f"{kind.name}.{name}")
        return self.tuple_of([owner], "method", known(name, name).kind.detail)

    def _of_known(self, thing: Any, name: str) -> Value:
        member = inspect.getattr_static(thing, name, ABSENT)
        if isinstance(thing, ModuleType):
            if thing.__name__ == "numpy" and is_library(thing.__file__ or ""):
                hint = "use player.random" if name == "random" else "use math"
                raise Unsupported(f"NumPy's {name}; {hint}")
        elif (
            member is ABSENT or isinstance(member, property) or hasattr(type(thing), "__getattr__")
        ):
            raise Unsupported(f"the attribute {name} of this object")
        if not hasattr(thing, name):
            self.give_up()
        found = getattr(thing, name)
        if inspect.ismethod(found) or inspect.isbuiltin(found):  # made anew at each look
            self.constant(found)
            return known(found, (id(thing), name))
        return self.constant(found)

    def _of_super(self, call: ast.Call, name: str) -> Value:
        function = self.frame.function
        owner = outer_values(function, []).get("__class__")
        player = self.value(
            call.args[1] if call.args[1:] else ast.Name(function.__code__.co_varnames[0])
        )
        if call.args:
            owner = self.value(call.args[0]).kind.detail.thing
        if player.kind.name != "player" or owner not in self.cls.__mro__:
            raise Unsupported("super() outside a Player")
        later = self.cls.__mro__[self.cls.__mro__.index(owner) + 1 :]
        member = next((vars(base)[name] for base in later if name in vars(base)), ABSENT)
        if member is ABSENT:
            self.give_up()
        if isinstance(member, property):
            return self.call_python(member.fget, [player])
        return self.bound(member, player)

    # Operators

    def on_BinOp(self, node: ast.BinOp) -> Value:
        return self.operate(node.op, self.value(node.left), self.value(node.right))

    def operate(self, operator: ast.operator, left: Value, right: Value) -> Value:
        if not (sign := SIGNS.get(type(operator))):
            raise Unsupported("this operator")
        left, right = self.present(left), self.present(right)
        lists = [one.kind.name in ("list", "row") for one in (left, right)]
        if sign == "+" and all(lists):
            return self.helper("concatenate", left, right)
        if sign == "*" and any(lists):
            return self.helper("repeat", *((left, right) if lists[0] else (right, left)))
        return self.calculate(sign, left, right)

    def on_UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return self.negation(self.test(node.operand))
        if isinstance(node.op, ast.Invert):
            raise Unsupported("~")
        value = self.numeric(self.value(node.operand))
        return self.negative(value) if isinstance(node.op, ast.USub) else value

    def on_BoolOp(self, node: ast.BoolOp, start: int = 0) -> Value:
        first = self.value(node.values[start])
        if start + 1 == len(node.values):
            return first

        def rest() -> Value:
            return self.on_BoolOp(node, start + 1)

        def decided() -> Value:
            """A player that is true is there, and one that is false is None."""
            if first.kind.name != "optional":
                return first
            if isinstance(node.op, ast.Or):
                return self.present(first)
            return Value(NONE) if first.kind.parts[0].name in ("player", "strategy") else first

        arms = (rest, decided) if isinstance(node.op, ast.And) else (decided, rest)
        return self.choose(self.truth(first), *arms, (self.frame.path, id(node), start))

    def on_IfExp(self, node: ast.IfExp) -> Value:
        arms = (lambda: self.value(node.body)), (lambda: self.value(node.orelse))
        return self.choose(self.test(node.test), *arms, self.here())

    def on_Compare(self, node: ast.Compare, left: Value | None = None, start: int = 0) -> Value:
        left = left or self.value(node.left)
        right = self.value(node.comparators[start])
        result = self._relation(node.ops[start], left, right)
        if start + 1 == len(node.ops):
            return result
        rest = lambda: self.on_Compare(node, right, start + 1)  # noqa: E731
        return self.choose(result, rest, lambda: boolean(False), self.here(start))

    def _relation(self, operator: ast.cmpop, left: Value, right: Value) -> Value:
        if isinstance(operator, ast.In | ast.NotIn):
            found = self.helper("contains", right, left)
            return found if isinstance(operator, ast.In) else self.negation(found)
        if not isinstance(operator, ast.Is | ast.IsNot):
            return self.compare(SIGNS[type(operator)], left, right)
        names = {
            (x.kind.parts[0] if x.kind.name == "optional" else x.kind).name for x in (left, right)
        }
        if "none" in names:
            same = self.is_none(right if left.kind == NONE else left)
        elif names in ({"player"}, {"bool"}):
            same = self.compare("==", left, right)
        else:
            raise Unsupported(f"`is` on a {left.kind.name}; write ==")
        return same if isinstance(operator, ast.Is) else self.negation(same)

    # Calls and containers

    def on_Call(self, node: ast.Call) -> Value:
        callee, arguments = self.value(node.func), [self.value(one) for one in node.args]
        if any(one.arg is None for one in node.keywords):
            raise Unsupported("**")
        return self.call(
            callee, arguments, {str(x.arg): self.value(x.value) for x in node.keywords}
        )

    def on_Lambda(self, node: ast.Lambda | ast.FunctionDef) -> Value:
        return known((node, self.frame.path), (id(node), self.frame.path))

    def on_NamedExpr(self, node: ast.NamedExpr) -> Value:
        self.assign(node.target, value := self.value(node.value))
        return value

    def on_Yield(self, node: ast.Yield) -> Value:
        self.frame.on_yield(self.value(node.value) if node.value else Value(NONE))
        return Value(NONE)

    def on_Tuple(self, node: ast.Tuple) -> Value:
        return self.tuple_of([self.value(one) for one in node.elts])

    def on_List(self, node: ast.List) -> Value:
        items = self.new_list()
        for one in node.elts:
            if isinstance(one, ast.Starred):
                self.each(self.value(one.value), lambda item: self.append(items, item))
            else:
                self.append(items, self.value(one))
        return items

    def on_Dict(self, node: ast.Dict) -> Value:
        table = self.helper("built_in_dict")
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                raise Unsupported("**")
            self.helper("dict_set", table, self.value(key), self.value(value))
        return table

    def on_Subscript(self, node: ast.Subscript) -> Value:
        owner = self.present(self.value(node.value))
        if not isinstance(node.slice, ast.Slice):
            return self.subscript(owner, self.value(node.slice))
        if node.slice.step or owner.kind.name not in ("list", "row"):
            raise Unsupported("a slice with a step, or of a tuple")
        ends = (
            self.value(one) if one else Value(NONE) for one in (node.slice.lower, node.slice.upper)
        )
        return self.helper("sliced", owner, *ends)

    def subscript(self, owner: Value, index: Value) -> Value:
        if owner.kind.name in (*SEQUENCES, "all"):
            return self.get_item(owner, index)
        if owner.kind.name not in ("dict", "strategies"):
            raise Unsupported(f"indexing a {owner.kind.name}")
        return self.helper(f"{owner.kind.name}_item", owner, index)

    def of_strategies(self, owner: Value, name: str) -> Value | None:
        if name == "_all":
            return Value(Kind("all", detail="strategy"))
        return self.tuple_of([owner], "method", known(name, name).kind.detail)

    # Comprehensions

    def on_GeneratorExp(
        self, node: Any, first: Value | None = None, sieve: Value | None = None
    ) -> Value:
        outer, source = self.frame, first or self.value(node.generators[0].iter)
        targets = (x for clause in node.generators for x in ast.walk(clause.target))
        names = frozenset(x.id for x in targets if isinstance(x, ast.Name))
        frame = Frame((*outer.path, id(node)), outer.function, outer, names)
        result = ast.Tuple([node.key, node.value]) if isinstance(node, ast.DictComp) else node.elt

        def clauses(depth: int, body: Callable[[Value], Any]) -> None:
            if depth == len(node.generators):
                body(self.value(result))
                return
            clause = node.generators[depth]

            def turn(item: Value) -> None:
                with self.inside(frame):
                    self.assign(clause.target, item)
                    passing(clause.ifs)

            def passing(tests: list[ast.expr]) -> None:
                if sieve is not None:
                    self.append_if(sieve, self.value(result), self.test(tests[0]))
                elif tests:
                    self.branch(self.test(tests[0]), lambda: passing(tests[1:]), lambda: None)
                else:
                    clauses(depth + 1, body)

            self.each(self.value(clause.iter) if depth else source, turn)

        return Value(LAZY, lambda body: clauses(0, body))

    def on_ListComp(self, node: ast.ListComp) -> Value:
        source = self.value(node.generators[0].iter)
        items = self.new_list(room=self.length(source) if source.kind.name in SEQUENCES else None)
        clause, *others = node.generators
        names = {getattr(one, "id", one) for one in (node.elt, clause.target)}
        sifts = source.kind.name == "row" and len(names) == len(clause.ifs) == 1 and not others
        chosen = self.on_GeneratorExp(node, source, items if sifts else None)
        self.each(chosen, lambda item: self.append(items, item))
        return items

    def on_Set(self, node: Any) -> Value:
        return self.helper("built_in_set", self.on_List(node))

    def on_SetComp(self, node: ast.SetComp) -> Value:
        return self.helper("built_in_set", self.on_GeneratorExp(node))

    def on_DictComp(self, node: ast.DictComp) -> Value:
        return self.helper("built_in_dict", self.on_GeneratorExp(node))
