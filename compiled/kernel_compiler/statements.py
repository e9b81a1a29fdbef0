"""A kernel's statements, and the module that holds it with all that it calls."""

import ast
import builtins
import inspect
import textwrap
from functools import cache
from typing import Any

from .emitter import METADATA, Place
from .expressions import Expressions
from .kinds import INT, NONE, NUMBERS, Fields, Several, Value, types_of, words_in


def module_for(kernel: Any, kinds: tuple[Any, ...], is_checking: bool) -> tuple[str, Any]:
    """LLVM's text for `kernel`, which takes its arguments' words; and the kind that it returns.

    While checking, it leaves the address of any message in one more word, which follows those.
    """
    module = Module(is_checking)
    outer, given = Function(module, {}), Fields(tuple(map(str, range(len(kinds)))), kinds)
    arguments: list[Any] = [outer.field(Value(given, ("%words",)), x) for x in given.names]
    result = outer.call_kernel(kernel, arguments)
    outer.lines.append(f"ret {outer.to(INT, result if result.parts else 0)}")
    if is_checking:
        module.texts["@mistake = internal global ptr null"] = None
        outer.begin("%failed")
        message = outer.emit("atomicrmw xchg ptr @mistake, i64 0 monotonic")
        last_word = outer.offset("%words", words_in(given), 8)
        outer.lines += f"store i64 {message}, ptr {last_word}", "ret i64 0"
    head = f"define i64 @kernel(ptr noalias dereferenceable({8 * words_in(given)}) %words) {{"
    return "\n".join([*module.texts, head, *outer.lines, "}", METADATA]), result.kind


class Module:
    """A function for each kernel and each combination of kinds that it is called with."""

    def __init__(self, is_checking: bool) -> None:
        self.is_checking = is_checking
        self.texts: dict[str, None] = {}
        self._known: dict[Any, tuple[str, Any]] = {}

    def function(self, kernel: Any, kinds: tuple[Any, ...]) -> tuple[str, Any]:
        """Compile a kernel for these kinds of argument, and return its name and result's kind."""
        if (key := (kernel, kinds)) not in self._known:
            function, node = kernel.function, _parsed(kernel.function)
            cells = (one.cell_contents for one in function.__closure__ or ())
            enclosed = dict(zip(function.__code__.co_freevars, cells, strict=True))
            outer = vars(builtins) | function.__globals__ | enclosed
            own = function.__code__.co_varnames
            body = Function(self, {name: one for name, one in outer.items() if name not in own})
            parameters = body.define(node, kinds)
            name = f"@{node.name}.{len(self._known)}"
            inlining = "alwaysinline" if kernel.is_inlined else "noinline"
            head = (
                f"define internal {_struct(body.returns)} {name}({parameters}) {inlining} nounwind"
            )
            self.texts["\n".join([f"{head} {{", *body.slots, *body.lines, "}"])] = None
            self._known[key] = name, body.returns
        return self._known[key]


class Function(Expressions):
    """Variables live on the stack, from where LLVM moves them into registers."""

    def __init__(self, module: Module, outer: dict[str, Any]) -> None:
        super().__init__(module.texts, module.is_checking)
        self.module, self.outer, self.variables = module, outer, {}
        self.slots: list[str] = []
        self.loops: list[tuple[str, str]] = []  # where `continue` and `break` go
        self.returns: Any = None  # the kind, from the first `return` on

    def define(self, node: ast.FunctionDef, kinds: tuple[Any, ...]) -> str:
        """Emit the body, and return the text of the parameters."""
        parameters = []
        for argument, kind in zip(node.args.args, kinds, strict=True):
            value = Value(kind, tuple(self.name() for _ in types_of(kind)))
            size = f" dereferenceable({8 * words_in(kind)}) " if isinstance(kind, Fields) else " "
            parameters.append(str(value).replace(" ", size, 1))
            self._set_variable(argument.arg, value)
        self._run(node.body + [ast.Return(None)] * _can_end(node.body))
        self.lines.append("unreachable")
        if self.is_checking:
            self.begin("%failed")
            self.lines.append(f"ret {_struct(self.returns)} zeroinitializer")
        return ", ".join(parameters)

    def call_kernel(self, kernel: Any, arguments: list[Value]) -> Value:
        name, kind = self.module.function(kernel, tuple(one.kind for one in arguments))
        result = self.emit(f"call {_struct(kind)} {name}({', '.join(map(str, arguments))})")
        if self.is_checking:
            message, onward = self.value(INT, "load i64, ptr @mistake"), self.name()
            self.branch(message, "%failed", onward)
            self.begin(onward)
        places = range(len(types_of(kind)))
        parts = (self.emit(f"extractvalue {_struct(kind)} {result}, {x}") for x in places)
        return Value(kind, tuple(parts))

    def _run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            if hasattr(statement, "lineno"):  # else we have made it, for the one that came before
                self.statement = ast.unparse(statement).splitlines()[0]
            try:
                self._statement(statement)
            except Exception as error:
                if not hasattr(error, "__notes__"):
                    error.add_note(f"in the kernel's statement: {self.statement}")
                raise

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value):
                self.evaluate(value)
            case ast.Assign(targets, value):
                found = self.held(self.evaluate(value))
                for target in targets:
                    self._assign(target, found)
            case ast.AugAssign(ast.Name(name) as target, op, value):
                self._set_variable(name, self.binary(op, *map(self.evaluate, (target, value))))
            case ast.AugAssign(target, op, value):
                place = self.locate(target)
                self.store(place, self.binary(op, self.load(place), self.evaluate(value)))
            case ast.If(test, body, orelse):
                yes, no, join = (self.name() for _ in range(3))
                self.branch(self.truth(test), yes, no)
                for block, statements in ((yes, body), (no, orelse)):
                    self.begin(block)
                    self._run(statements)
                    self.jump(join)
                self.begin(join)
            case ast.While(test, body, []):
                self._loop(test, body, [])
            case ast.For(target, ast.Call(one, bounds, []), body, []) if self.locate(one) is range:
                self._count(target, list(map(self.evaluate, bounds)), body)
            case ast.Break() | ast.Continue():
                self.jump(self.loops[-1][isinstance(node, ast.Break)])
                self.begin(self.name())
            case ast.Return(value):
                self._return(self.held(self.evaluate(value)) if value else Value(NONE, ()))
            case _:
                raise TypeError("a kernel cannot use this statement")

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self._set_variable(target.id, value)
        elif isinstance(target, ast.Tuple):
            for one, item in zip(target.elts, self.items(value), strict=True):
                self._assign(one, item)
        elif isinstance(place := self.locate(target), Place):
            self.store(place, value)
        else:
            raise TypeError("only a name, an item or a field of a record can be assigned")

    def _set_variable(self, name: str, value: Value) -> None:
        if name not in self.variables:
            slots = tuple(self.name() for _ in value.parts)
            self.slots += map("{} = alloca {}".format, slots, types_of(value.kind))
            self.variables[name] = Value(value.kind, slots)
        kind, slots = self.variables[name]
        for one, part, slot in zip(
            types_of(kind), self._widened(kind, value).parts, slots, strict=True
        ):
            self.lines.append(f"store {one} {part}, ptr {slot}")

    def _widened(self, kind: Any, value: Value) -> Value:
        """The value as the kind that its variable, or its function's result, has already."""
        if isinstance(kind, Several) and isinstance(value.kind, Several):
            pairs = zip(kind.kinds, self.items(value), strict=True)
            return self.several([self._widened(*pair) for pair in pairs])
        are_numbers = kind in NUMBERS and value.kind in NUMBERS
        if kind != value.kind and not (
            are_numbers and self.joined(Value(kind, ("",)), value) == kind
        ):
            raise TypeError(f"this was {kind} before, and cannot hold {value.kind}")
        return self.to(kind, value)

    def _loop(self, test: ast.expr, body: list[ast.stmt], step: list[ast.stmt]) -> None:
        top, inside, onward, end = (self.name() for _ in range(4))
        self.loops.append((onward, end))
        self.jump(top)
        self.begin(top)
        self.branch(self.truth(test), inside, end)
        for block, statements, following in ((inside, body, onward), (onward, step, top)):
            self.begin(block)
            self._run(statements)
            self.jump(following)
        self.begin(end)
        self.loops.pop()

    def _count(self, target: ast.expr, bounds: list[Any], body: list[ast.stmt]) -> None:
        """A loop over a `range`."""
        bounds = [0, *bounds, 1] if len(bounds) == 1 else [*bounds, 1]
        if not (type(bounds[2]) is int and bounds[2] > 0):
            raise TypeError("the step of a kernel's range is a constant above 0")
        at, end, step = names = [ast.Name(self.name()) for _ in range(3)]
        for name, bound in zip(names, bounds, strict=False):
            self._set_variable(name.id, self.whole(bound))
        onward: list[ast.stmt] = [ast.AugAssign(at, ast.Add(), step)]
        self._loop(ast.Compare(at, [ast.Lt()], [end]), [ast.Assign([target], at), *body], onward)

    def _return(self, value: Value) -> None:
        self.returns = self.returns or value.kind
        value, struct, result = self._widened(self.returns, value), _struct(self.returns), "poison"
        for place, pair in enumerate(zip(types_of(value.kind), value.parts, strict=True)):
            result = self.emit(f"insertvalue {struct} {result}, {' '.join(pair)}, {place}")
        self.lines.append(f"ret {struct} {result}")
        self.begin(self.name())


def _can_end(statements: list[ast.stmt]) -> bool:
    """Whether a block can reach its end, where Python would return None."""
    match statements[-1:]:
        case [ast.Return()]:
            return False
        case [ast.If(_, body, orelse)]:
            return _can_end(body) or _can_end(orelse)
        case [ast.While(ast.Constant(True)) as loop]:
            return any(isinstance(one, ast.Break) for one in ast.walk(loop))
    return True


def _struct(kind: Any) -> str:
    return f"{{{', '.join(types_of(kind))}}}"


@cache
def _parsed(function: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
