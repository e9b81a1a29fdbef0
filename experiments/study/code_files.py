"""The files in `code/` from which a study's code can be loaded again, anywhere."""

import ast
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from upstream.inputs.loading import address_of
from upstream.inputs.places import is_library

from ..runner.sources import OwnCode, file_names, home_of, source_texts
from .extracting import Extract

EXTRACT = "study_code.py"


class CodeFiles(NamedTuple):
    """A study's code as files.

    Attributes:
        addresses: By the id of each class and function, its FILE.py:NAME within the folder.
        texts: The files, by their names within the folder.
        libraries: The top-level names of the installed packages that those import.
    """

    addresses: dict[int, str]
    texts: dict[str, str]
    libraries: set[str]


def code_files(codes: Sequence[OwnCode]) -> CodeFiles:
    """Copies of the user's own files where those will do, and otherwise one extract of all.

    Raises:
        NotPortableError: If the code uses something that cannot be written down.
    """
    found, own = CodeFiles({}, source_texts(codes), set()), []
    for one in codes:
        if (address := address_of(one.code)) and is_library(_file_of(one.code)):
            found.addresses[id(one.code)] = address
            found.libraries.add(one.code.__module__.partition(".")[0])
        else:
            own.append(one)
    if all(map(_is_as_its_file_has_it, own)):
        copies: dict[str, str] = {}  # one for each file, so that its classes know each other
        for one in own:
            name = file_names(one.fingerprint)[file := _file_of(one.code)]
            copy = copies.setdefault(file, f"{home_of(one.name)}/{name}")
            found.addresses[id(one.code)] = f"{copy}:{one.code.__name__}"
            _add_imported(found, copy, Path(file).parent)
    else:
        extract, name = Extract(), f"{home_of(own[0].name)}/{EXTRACT}"
        found.addresses.update({id(x.code): f"{name}:{extract.add(x.code, x.name)}" for x in own})
        found.texts[name] = extract.text
        _add_imported(found, name, None)
    return found


def _file_of(code: Any) -> str:
    return str(getattr(sys.modules.get(code.__module__), "__file__", ""))


def _is_as_its_file_has_it(own: OwnCode) -> bool:
    """Whether loading the code's file would give this code, with the values that it has now."""
    if not (address_of(own.code) and _file_of(own.code) in own.fingerprint.files):
        return False
    module = sys.modules[own.code.__module__]
    if module.__package__ and module.__package__ != "upstream.examples":
        return False
    spaces = {one.__code__.co_filename: one.__globals__ for one in own.fingerprint.functions}
    spaces[_file_of(own.code)] = vars(module)
    texts = own.fingerprint.files
    return all(
        file in texts
        and names.get("__name__") != "__main__"
        and _is_as_written(ast.parse(texts[file]).body, names)
        for file, names in spaces.items()
    )


def _is_as_written(statements: list[ast.stmt], values: Any) -> bool:
    """Whether the constants of a module or a class still have the values in its text."""
    for node in statements:
        if isinstance(node, ast.ClassDef) and isinstance(values.get(node.name), type):
            if not _is_as_written(node.body, vars(values[node.name])):
                return False
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            with suppress(ValueError, KeyError, TypeError):
                if repr(ast.literal_eval(node.value)) != repr(values[name]):
                    return False
    return True


def _add_imported(found: CodeFiles, name: str, beside: Path | None) -> None:
    """Put the user's modules that a file imports next to it, and note the libraries."""
    home, waiting = name.rpartition("/")[0], [(found.texts[name], "")]
    seen = set[str]()
    while waiting:
        for module in {*_imports_in(*waiting.pop())} - seen:
            seen.add(module)
            file = getattr(sys.modules.get(module), "__file__", None)
            if module.partition(".")[0] in ("upstream", *sys.stdlib_module_names):
                continue
            if file and is_library(file):
                found.libraries.add(module.partition(".")[0])
                continue
            near = beside and beside / f"{module.replace('.', '/')}.py"
            if (path := near if near and near.is_file() else Path(file or "")).suffix == ".py":
                is_package = path.name == "__init__.py"
                copy = f"{home}/{module.replace('.', '/')}{'/__init__' * is_package}.py"
                text = found.texts.setdefault(copy, importlib.util.decode_source(path.read_bytes()))
                waiting.append((text, module if is_package else module.rpartition(".")[0]))


def _imports_in(text: str, package: str) -> Iterator[str]:
    """Every name that may be a module which the text imports, with the packages above it."""
    for node in ast.walk(ast.parse(text)):
        names = [one.name for one in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{one.name}" for one in node.names]
        for parts in (name.split(".") for name in names):
            yield from (".".join(parts[: count + 1]) for count in range(len(parts)))
