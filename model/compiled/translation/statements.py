"""Statements: the translator's last layer."""

import ast

from .emitter import Label
from .expressions import Expressions
from .kinds import NONE, Unsupported, Value


class Statements(Expressions):
    """`run` emits the code of a block."""

    def run(self, body: list[ast.stmt]) -> None:
        for statement in body:
            self.visit(statement)

    # Assignments

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            frame = self.frame
            while target.id not in frame.names and frame.parent:
                frame = frame.parent
            self.store((frame.path, target.id), value)
        elif isinstance(target, ast.Attribute):
            self._set_attribute(self.value(target.value), target, value)
        elif isinstance(target, ast.Subscript):
            self._set_item(self.value(target.value), self.value(target.slice), value)
        elif isinstance(target, ast.Tuple | ast.List):
            count = self.b.icmp_signed(
                "==", length := self.length(value), length.type(len(target.elts))
            )
            self.require(count)
            parts = [self.get_item(value, self.constant(i)) for i in range(len(target.elts))]
            for one, part in zip(target.elts, parts, strict=True):
                self.assign(one, part)
        else:
            raise Unsupported("a * in an assignment")

    def _set_attribute(self, owner: Value, target: ast.Attribute, value: Value) -> None:
        if (owner := self.present(owner)).kind.name != "player":
            raise Unsupported(f"assigning {ast.unparse(target)}, which is not a player's own")
        self.set_on_player(owner, target.attr, value)

    def _set_item(self, owner: Value, index: Value, value: Value) -> None:
        if (owner := self.present(owner)).kind.name == "dict":
            self.helper("dict_set", owner, index, value)
        else:
            self.set_item(owner, index, value)

    def on_Assign(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        for target in node.targets:
            self.assign(target, value)

    def on_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign(node.target, self.value(node.value))

    def on_AugAssign(self, node: ast.AugAssign) -> None:
        def updated(old: Value) -> Value:
            if self.present(old).kind.name not in ("list", "row"):
                return self.operate(node.op, old, self.value(node.value))
            if not isinstance(node.op, ast.Add):
                raise Unsupported("this operator on a list")
            self.helper("list_extend", self.changeable(old), self.value(node.value))
            return old

        target = node.target
        if isinstance(target, ast.Name):
            self.assign(target, updated(self.on_Name(target)))
        elif isinstance(target, ast.Attribute):
            owner = self.value(target.value)
            self._set_attribute(owner, target, updated(self.attribute(owner, target.attr)))
        else:
            owner, index = self.present(self.value(target.value)), self.value(target.slice)
            self._set_item(owner, index, updated(self.subscript(owner, index)))

    def on_FunctionDef(self, node: ast.FunctionDef) -> None:
        if node.decorator_list:
            raise Unsupported("a decorator on an inner function")
        self.store((self.frame.path, node.name), self.on_Lambda(node))

    # Control

    def on_Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):  # a docstring
            self.value(node.value)

    def on_Pass(self, _: ast.Pass) -> None:
        pass

    def on_Return(self, node: ast.Return) -> None:
        self.frame.on_return(self.value(node.value) if node.value else Value(NONE))

    def on_If(self, node: ast.If) -> None:
        self.branch(
            self.test(node.test), lambda: self.run(node.body), lambda: self.run(node.orelse)
        )

    def on_Raise(self, _: ast.Raise) -> None:
        self.give_up()

    def on_Assert(self, node: ast.Assert) -> None:
        self.branch(self.test(node.test), lambda: None, self.give_up)

    def on_While(self, node: ast.While) -> None:
        end = self.label()

        def turn() -> None:
            self.burn_fuel()
            self._turn(node.body, end)

        with self.leading_to(end):
            self.loop(lambda: self.test(node.test), turn)
            self.run(node.orelse)
        self.arrive(end)

    def on_For(self, node: ast.For) -> None:
        frame, items, end = self.frame, self.value(node.iter), self.label()

        def turn(item: Value) -> None:
            with self.inside(frame):  # a generator calls this from its own frame
                self.assign(node.target, item)
                self._turn(node.body, end)

        with self.leading_to(end):
            self.each(items, turn)
            self.run(node.orelse)
        self.arrive(end)

    def _turn(self, body: list[ast.stmt], end: Label) -> None:
        self.frame.loops.append((again := self.label(), end))
        with self.leading_to(again):
            self.run(body)
        self.frame.loops.pop()
        self.arrive(again)

    def on_Continue(self, _: ast.Continue) -> None:
        self.jump(self.frame.loops[-1][0])

    def on_Break(self, _: ast.Break) -> None:
        self.jump(self.frame.loops[-1][1])
