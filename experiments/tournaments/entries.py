"""The files that were handed in, and the strategies in them."""

import ast
import importlib.util
import inspect
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError
from upstream.inputs.loading import load_file
from upstream.model.setup.names import RESERVED
from upstream.model.setup.population import CLASSICS, MEASURES
from upstream.model.setup.usercode.slips import slips_in
from upstream.model.setup.usercode.strategies import is_strategy_class

NEARLY_PYTHON = (".ipynb", ".pyw", ".zip", ".py.txt", ".py.rtf", ".py.docx")
# Through these, code could assign behind the referee's back.
BACK_DOORS = {"vars", "__dict__", "__setattr__", "__delattr__", "__getstate__", "exec", "eval"}
BACK_DOORS |= {"__globals__", "_getframe"}
_MODULES: dict[Path, ModuleType] = {}


class Entry(NamedTuple):
    """One strategy of a file. `name` is the one under which it plays."""

    path: Path
    class_name: str
    name: str
    line: int
    about: str
    warnings: tuple[str, ...]


class Foul(NamedTuple):
    """Why a file, or the entry of this `name` in it, is left out. `line` may be unknown."""

    path: Path
    name: str
    line: int | None
    reason: str


class FoulError(BaseException):
    """An entry has broken a rule. It is no `Exception`, which the entry might catch."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason)
        self.line = line


def files_in(folder: Path) -> tuple[list[Path], list[Foul]]:
    """The Python files, also in subfolders; and those that were probably meant to be some."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}; a tournament takes a folder of .py files")
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(x.startswith((".", "__")) for x in path.relative_to(folder).parts)
        and not any((x / "pyvenv.cfg").exists() for x in path.parents if x.is_relative_to(folder))
    ]
    reason = "it is no Python file; save the strategy as plain text, in a file that ends in .py"
    others = [Foul(x, "", None, reason) for x in paths if x.name.lower().endswith(NEARLY_PYTHON)]
    return [path for path in paths if path.suffix.lower() == ".py"], others


def read_entries(path: Path) -> list[Entry]:
    """Run a file. Its entries are the strategies that it defines and does not itself build on."""
    module = module_of(path)
    own = [
        x for x in vars(module).values() if is_strategy_class(x) and x.__module__ == module.__name__
    ]
    if not own:
        raise FoulError("it defines no subclass of Strategy")
    for line, text in _back_doors(tree := tree_of(path), module):
        raise FoulError(f"it {text}, which an entry may not", line)
    lines = {x.name: x.lineno for x in ast.walk(tree) if isinstance(x, ast.ClassDef)}
    return [
        Entry(
            path,
            next(name for name, one in vars(module).items() if one is cls),
            cls.__name__,
            lines.get(cls.__name__, 1),
            inspect.cleandoc(str(vars(cls).get("__doc__") or module.__doc__ or "")),
            tuple(slips_in([cls])),
        )
        for cls in dict.fromkeys(own)
        if not any(other is not cls and issubclass(other, cls) for other in own)
    ]


def tree_of(path: Path) -> ast.Module:
    """The file's syntax tree."""
    return ast.parse(importlib.util.decode_source(path.read_bytes()))


def module_of(path: Path) -> ModuleType:
    """The loaded file. One that could remember an earlier run is run again."""
    if path not in _MODULES or _may_remember(_MODULES[path]):
        _MODULES[path] = load_file(path, afresh=True)
    return _MODULES[path]


def _may_remember(module: ModuleType) -> bool:
    classes = [x for x in vars(module).values() if getattr(x, "__module__", 0) == module.__name__]
    spaces = (vars(one).items() for one in (module, *filter(inspect.isclass, classes)))
    values = [one for space in spaces for name, one in space if not name.startswith("__")]
    values += [x for one in values if inspect.isfunction(one) for x in one.__defaults__ or ()]
    fixed = str | int | float | None | property | staticmethod | type | ModuleType
    has_global = any(
        isinstance(x, ast.Global) for x in ast.walk(tree_of(Path(str(module.__file__))))
    )
    return has_global or not all(isinstance(x, fixed) or inspect.isroutine(x) for x in values)


def _back_doors(tree: ast.Module, module: ModuleType) -> Iterator[tuple[int, str]]:
    """The lines that would change a class, the model or a player where no referee sees it."""
    at_top = {x for one in tree.body if isinstance(one, ast.Assign) for x in one.targets}
    for node in ast.walk(tree):
        if (word := getattr(node, "attr", None) or getattr(node, "id", None)) in BACK_DOORS:
            if isinstance(node, ast.Attribute) or isinstance(getattr(node, "ctx", 0), ast.Load):
                yield node.lineno, f"uses {word}"  # type: ignore[attr-defined]
        elif (owner := _changed_by(node)) and _is_shared(owner, module, node in at_top):
            yield node.lineno, f"changes {ast.unparse(owner)}"  # type: ignore[attr-defined]


def _changed_by(node: ast.AST) -> ast.expr | None:
    """The object to which this node assigns something, if it does."""
    match node:
        case ast.Attribute(owner, _, ast.Store() | ast.Del()):
            return owner
        case ast.Subscript(ast.Attribute(_, "strategies") as owner, _, ast.Store() | ast.Del()):
            return owner
        case ast.Call(ast.Name("setattr" | "delattr"), [owner, *_]):
            return owner
        case ast.Call(ast.Attribute(ast.Attribute(_, "random") as owner, "seed" | "setstate")):
            return None if ast.unparse(owner).startswith(("np.", "numpy.")) else owner
    return None


def _is_shared(owner: ast.expr, module: ModuleType, is_at_top: bool) -> bool:
    match owner:
        case ast.Call(ast.Name("type")):
            return True
        case ast.Attribute(
            _, "__class__" | "scheduler" | "random" | "ties" | "grid" | "strategies"
        ):
            return True
    first, *rest = ast.unparse(owner).split(".")
    named: Any = vars(module).get(first)
    for name in rest:
        named = getattr(named, name, None)
    if inspect.isclass(named) and named.__module__ == module.__name__:
        return is_strategy_class(named) and not is_at_top
    return inspect.isclass(named) or inspect.ismodule(named)


def named_apart(entries: Sequence[Entry], folder: Path) -> list[Entry]:
    """Where a class's name is taken, or is none that a strategy can have, its file's is added."""
    uses, named = Counter(one.name for one in entries), []
    for one in entries:
        name = one.name
        is_ours = name.upper() in CLASSICS or name in RESERVED or name.endswith(MEASURES)
        if uses[name] > 1 or is_ours or name[0] == "_" or len(name) > 30:
            file = re.sub(r"\W+", "-", str(one.path.relative_to(folder).with_suffix("")))
            name = stem = f"{name.strip('_0123456789')[:14] or 'Entry'}-{file[:12]}".strip("-")
            while uses[name]:
                name, uses[stem] = f"{stem}-{uses[stem] + 1}", uses[stem] + 1
            uses[name] += 1
        named.append(one._replace(name=name))
    return named
