"""Whose code a file is, and how a message names one of its lines."""

import os
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path


@cache
def is_library(filename: str) -> bool:
    """Whether a file is Python's, ours, or an installed package's."""
    if filename.endswith((".pyx", ".pxd", ".pxi")):  # Cython's frames have no true path
        return True
    ours = [Path(__file__).parents[1], Path(__file__).resolve().parents[1]]
    if Path(filename).parent in (root / "examples" for root in ours):
        return False  # the gallery is treated like anybody's code, wherever it is installed
    packages = ["inputs", "networks", "agents", "model", "compiled", "earlier"]
    packages += ["experiments", "viz", "cli", "course"]
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    folders += [
        site.getusersitepackages(),
        *(str(root / name) for root in ours for name in packages),
    ]
    prefixes = ("<frozen", *(f"{folder}{os.sep}" for folder in folders))
    return filename.startswith(prefixes) or "site-packages" in Path(filename).parts


def is_users(filename: str) -> bool:
    """Whether a line of this file is one that the user wrote, and can be pointed to."""
    return not (is_library(filename) or filename == "<string>")


def place(filename: str, line: int | None) -> str:
    """A line of a file, or of a notebook's cell, for a message."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    compiler = getattr(shell, "compile", None)  # which Solara's stand-in for a shell lacks
    cell = compiler and compiler.format_code_name(filename)
    return f"{f'cell {cell[1]}' if cell else os.path.basename(filename)}, line {line}"
