"""Python's built-ins, in the Python that compiles. These are translated, and never run.

Each does what CPython does, step by step, so that ties and rounding come out the same. A bare
`raise` makes the compiled code fall back, and Python then raises the real error. `built_in_x` is
the function x, and `list_x` a list's method x. The fuzzer in the tests must reach every function.
"""

from typing import Any

from . import arithmetic, chances, iteration, lists, players, primitives, sampling, tables

MEMBERS = {
    name: member
    for module in (primitives, arithmetic, iteration, lists, tables, sampling, players, chances)
    for name, member in vars(module).items()
    if getattr(member, "__module__", "") == module.__name__ and not name.startswith("_")
}


def __getattr__(name: str) -> Any:
    """The translator finds any of these functions here, by its name."""
    if name not in MEMBERS:
        raise AttributeError(name)
    return MEMBERS[name]
