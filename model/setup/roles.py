"""How a parameter is declared: its default, its check, its help, and the roles that it has.

Sweeps, stored runs, the repeat command, the command line and the app ask for a role, and need not
know a parameter's name.
"""

from collections.abc import Callable
from dataclasses import field, fields
from enum import Enum, Flag, auto
from functools import cache
from typing import Any, NamedTuple

Check = Callable[[str, Any], Any]  # from a name and what was given, to the value that a run uses


class Role(Flag):
    """What a parameter does, besides having a value. A plain one has no role."""

    NONE = 0
    NETWORK = auto()  # It fixes the network, so `upstream network` takes it too.
    CHANGEABLE = auto()  # It can change during a run.
    FILE = auto()  # It may name a file, which no result may replace.
    CODE = auto()  # It may name the user's code for a part of the round.
    OTHER_CODE = auto()  # It may name other code of the user's that has settings.
    OF_FILE = auto()  # It describes one network file, so the app forgets it along with that.
    # Any other value than the default enters a stored run's key and its seed, except for these:
    IN_HASH = auto()  # The network's hash has its whole effect, so it enters neither.
    WATCHES = auto()  # It only watches the run, so it enters neither.
    NOT_IN_SEED = auto()  # It enters the key, and leaves the seed alone.


class Swept(Enum):
    """How a sweep reads the text or the list that it is given for a parameter."""

    VALUES = auto()  # Commas separate values, and start:stop:step is a range.
    HEADINGS = auto()  # As VALUES, but a value such as 01 is a column's name and no number.
    SHARES = auto()  # As TEXTS, but a share may be a range, and a table or a mapping is one value.
    PATHS = auto()  # Commas separate values, unless the whole text is the path of a file.
    TEXTS = auto()  # One text is one value, whatever commas it has, and a list has several.
    ONE = auto()  # All that is given is one value.


class Declaration(NamedTuple):
    """One parameter. `type` is its annotation, as text."""

    default: Any
    check: Check
    help: str
    roles: Role
    swept: Swept
    metavar: str
    label: str | None
    type: str = ""


def _as_given(name: str, value: Any) -> Any:
    return value


def parameter(
    default: Any,
    check: Check | None,
    about: str,
    roles: Role = Role.NONE,
    *,
    swept: Swept = Swept.VALUES,
    metavar: str = "NUMBER",
    label: str | None = "",
) -> Any:
    """Declare a field of `Parameters`.

    Args:
        default: Its value if none is given. None, where it is the default, passes unchecked.
        check: Returns the value that the run uses, or raises InputError.
        about: The help. The text {changeable} stands for the parameters that have that role.
        roles, swept: See `Role` and `Swept`.
        metavar: What the command line's help shows in place of a value.
        label: What the app calls it; by default its name. With None the app does not offer it.
    """
    declaration = Declaration(default, check or _as_given, about, roles, swept, metavar, label)
    return field(default=default, metadata={"declaration": declaration})


@cache
def declarations(cls: Any) -> dict[str, Declaration]:
    """The parameters of a dataclass by name, in the order of its fields."""
    found = [(one, one.metadata["declaration"]) for one in fields(cls) if one.metadata]
    changeable = ", ".join(one.name for one, spec in found if Role.CHANGEABLE in spec.roles)
    return {
        one.name: spec._replace(type=one.type, help=spec.help.replace("{changeable}", changeable))
        for one, spec in found
    }


@cache
def names_with(cls: Any, roles: Role) -> tuple[str, ...]:
    """The parameters of a dataclass that have any of these roles."""
    return tuple(name for name, spec in declarations(cls).items() if spec.roles & roles)
