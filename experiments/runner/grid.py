"""From lists and ranges of values to the settings of a sweep."""

import itertools
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Any, NamedTuple

from upstream.agents import Strategy
from upstream.inputs.errors import InputError, warning_once
from upstream.model import Parameters
from upstream.model.parameters import NAMES, SPECS, WITH_SETTINGS, YIELDING
from upstream.model.setup.names import check_names, check_setting_names, code_in, is_setting
from upstream.model.setup.roles import Role, Swept
from upstream.model.setup.usercode.settings import defaults_of
from upstream.networks.functions import names_function
from upstream.networks.own import reading_once

from .design import split_labels

MAX_SETTINGS = 100_000
# The order of the axes gives that of a sweep's rows, so released parameters keep their places.
_EARLIER = ["stop", "changes", "measures", "evolve", "mutation_size", "no_tie", "nodes", "zealots"]
LATER_AXES = tuple(dict.fromkeys([*_EARLIER, *YIELDING]))


class Grid(NamedTuple):
    """The points of an experiment, and the values that they were made from.

    Attributes:
        axes, settings: The values of each parameter that was given, and of each setting.
        rows, labels: For each row of a design its values, and its cells that are only labels.
        listed: Every point, after the number of its row.
    """

    axes: dict[str, list[Any]]
    settings: dict[str, list[Any]]
    rows: list[dict[str, Any]]
    labels: list[dict[str, Any]]
    listed: list[tuple[int, Parameters]]

    @property
    def points(self) -> list[Parameters]:
        """Every point."""
        return [point for _, point in self.listed]

    @property
    def varied(self) -> list[str]:
        """The parameters and settings that were given more than one value."""
        in_rows = dict.fromkeys(name for row in self.rows for name in row)
        values = self.axes | self.settings | {x: [row.get(x) for row in self.rows] for x in in_rows}
        return [name for name, ones in values.items() if len(set(map(_key, ones))) > 1]


def _key(value: Any) -> Any:
    return value if value is None or isinstance(value, str | Real) else id(value)


def read_grid(
    grid: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]] = ({},),
    source: str = "",
    is_design: bool = False,
) -> Grid:
    """Every combination of the values, checked and only once, for each of the rows.

    Errors call the rows `source`. In a design they have numbers, and may have labels.
    """
    axes = {x: values_of(x, grid[x]) for x in NAMES if x in grid and x not in YIELDING}
    _check_size(axes, rows)
    for name in (name for name in (*WITH_SETTINGS, "start") if name in axes):
        axes[name] = [_checked(name, value) for value in axes[name]]  # so that a file is read once
    rows = [
        {x: _checked(x, y) if x in WITH_SETTINGS else y for x, y in row.items()} for row in rows
    ]
    codes = code_among([axes, *({name: [one] for name, one in row.items()} for row in rows)])
    names = [name for name in NAMES if not is_setting(name, codes)]  # of the parameters
    for name in (name for name in LATER_AXES if name in grid and name in names):
        axes[name] = _later_values(name, grid[name], axes)
    own = {name: value for name, value in grid.items() if name not in (*names, "settings")}
    known = [name for code in codes for name in defaults_of(code)]
    rows, labels = split_labels(rows, [*names, *known]) if is_design else (rows, [{}] * len(rows))
    listed = dict.fromkeys(name for row in rows for name in row)
    if not codes:
        check_names([*own, *listed], NAMES)
    own = {**(grid.get("settings") or {}), **own}
    own_names = [*own, *(name for name in listed if name not in names)]
    check_setting_names(own_names, known, NAMES)
    settings = {name: values_of(name, values) for name, values in own.items()}
    if twice := [name for name in listed if name in axes or name in settings]:
        raise InputError(f"{twice[0]} is in {source}, so it cannot be given as well", twice[0])
    _check_size(both := axes | settings, rows)
    combinations = [dict(zip(both, one, strict=True)) for one in itertools.product(*both.values())]
    found: list[tuple[int, Parameters]] = []
    with reading_once(), warning_once():
        for index, row in enumerate(rows):
            try:
                points = dict.fromkeys(_point({**x, **row}, own_names) for x in combinations)
            except InputError as error:
                if not (row and is_design) or error.name in both:
                    raise
                raise InputError(f"in row {index + 1:,} of {source}, {error}") from None
            found += [(index, point) for point in points]
    return Grid(axes, settings, list(map(dict, rows)), labels, found)


def grid_of(point: Parameters) -> Grid:
    """The grid that has only this point."""
    axes, settings = (
        {x: [y] for x, y in one.items()} for one in (arguments_of(point), point.settings)
    )
    return Grid(axes, settings, [{}], [{}], [(0, point)])


def arguments_of(parameters: Parameters) -> dict[str, Any]:
    """The parameters that differ from their defaults, and do not follow from the network."""
    network = parameters.network
    takes = ("n", "k") if isinstance(network, str) else getattr(network, "arguments", ())
    names = (name for name in SPECS if name not in ("n", "k") or name in takes)
    values = {name: getattr(parameters, name) for name in names}
    return {name: one for name, one in values.items() if one != SPECS[name].default}


def code_among(grids: Iterable[Mapping[str, Sequence[Any]]]) -> list[Any]:
    """The user's code that has settings, from lists of checked values."""
    values = ((name, one) for x in grids for name in WITH_SETTINGS for one in x.get(name, ()))
    return list({id(code): code for name, one in values for code in code_in(name, one)}.values())


def code_named(keywords: Mapping[str, Any]) -> list[Any]:
    """The user's code that has settings, from keywords as a sweep takes them. It is loaded."""
    given = (name for name in WITH_SETTINGS if keywords.get(name) is not None)
    return code_among([{x: [_checked(x, one) for one in values_of(x, keywords[x])] for x in given}])


def _check_size(axes: Mapping[str, list[Any]], rows: Sequence[Any]) -> None:
    if (size := math.prod(map(len, axes.values())) * len(rows)) > MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings (got {size:,})")


def _later_values(name: str, given: Any, axes: Mapping[str, list[Any]]) -> list[Any]:
    """The values of a parameter that would yield to a setting of its name, and need not."""
    spec = SPECS[name]
    if spec.swept is Swept.SHARES and isinstance(given, str) and "=" in given:
        tables = (table for table in axes.get("nodes", ()) if table)
        headings = {heading for table in tables for heading, _ in table.columns}
        if headings >= set(parts := [part.strip() for part in given.split(",")]):
            return parts  # These columns had their names before shares were taken here.
    if spec.swept is Swept.ONE:  # except that a file's option may be repeated, with a list in each
        is_repeated = Role.OF_FILE in spec.roles and isinstance(given, tuple)
        if is_repeated and any("," in str(one) for one in given):
            return list(given)
        return [_checked(name, given)]
    if spec.swept is Swept.TEXTS:
        texts = list(given) if isinstance(given, list | tuple) and given else [given]
        return [_checked(name, x) for x in texts] if Role.FILE in spec.roles else texts  # read once
    if name != "changes" or given is None:
        return values_of(name, given)
    if isinstance(given, list | tuple):
        return _limited(name, (one for item in given for one in _later_values(name, item, axes)))
    if isinstance(given, str):  # such as 200:b=2,4,300:c=1:3:1
        _refuse_split_numbers(name, given)
        parts = re.split(r"[,;](?=[^,;=]*=)", given)
        heads = [(head, text) for head, _, text in (part.partition("=") for part in parts)]
        options = [[f"{x}={one}" for one in values_of(_name_in(x), text)] for x, text in heads]
        return list(map(",".join, _limited(name, itertools.product(*options)))) if given else [None]
    if not (isinstance(given, Mapping) and all(isinstance(x, Mapping) for x in given.values())):
        return [given]  # which Parameters will refuse
    places = [(at, name) for at in given for name in given[at]]
    found = []
    lists = [values_of(name, given[at][name]) for at, name in places]
    for values in _limited("changes", itertools.product(*lists)):
        chosen = dict(zip(places, values, strict=True))
        found.append({at: {name: chosen[at, name] for name in given[at]} for at in given})
    return found


def _limited(name: str, values: Iterable[Any]) -> list[Any]:
    """The values as a list. Too many are refused before they have all been made."""
    if len(found := list(itertools.islice(values, MAX_SETTINGS + 1))) > MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings; {name} alone has more", name)
    return found


def _refuse_split_numbers(name: str, text: str) -> None:
    """No list has an item such as 01 or 000, so the comma before it belongs to a number."""
    if found := re.search(r"(?<![\d.])(\d+),(0\d+)((?:,\d{3}\b)*)", text):
        whole, part, more = found.groups()
        as_thousands = f"{whole}{part}{more.replace(',', '')}" * (len(part) == 3 and whole != "0")
        as_decimal = f"{whole}.{part}" * (not as_thousands or bool(int(part) and not more))
        raise InputError(
            f"{name} has {found[0]}, but a comma separates the values of a list; write "
            f"{' or '.join(filter(None, (as_thousands, as_decimal)))}",
            name,
        )
    if found := re.search(r",\s*(-?0\d[\d.]*)", text):
        raise InputError(f"{name} lists {found[1]}; write a value without its leading 0", name)


def _name_in(head: str) -> str:
    return head.rpartition(":")[2].strip()


def yield_to_settings(
    keywords: dict[str, Any], parameters: Parameters | None = None, **options: Any
) -> list[Any]:
    """The options' values. One that is named like a setting of the user's code is that setting.

    It then moves into `keywords`, because programs had such settings before we had the options.
    """
    given = [name for name, value in options.items() if value is not None]
    keywords |= {x: _limited(x, one) for x, one in keywords.items() if isinstance(one, Iterator)}
    codes = code_named(keywords) if given else []
    codes += parameters._code_with_settings if isinstance(parameters, Parameters) else []
    for name in (name for name in given if any(name in defaults_of(code) for code in codes)):
        if not (isinstance(options[name], str) and options[name] == "student"):
            keywords[name], options[name] = options[name], None
    return list(options.values())


def _checked(name: str, value: Any) -> Any:
    return None if value is None else SPECS[name].check(name, value)


def _point(values: dict[str, Any], own: Collection[str]) -> Parameters:
    """Beside other code, or the original, a setting applies only to the code that has it."""
    if (
        "evolve" in values
        and not {"evolve", "mutation_size"} & {*own}
        and not _checked("evolve", values["evolve"])
    ):
        values.pop("mutation_size", None)  # the control in a sweep over `evolve`
    codes = code_among([{name: [one] for name, one in values.items()}]) if own else ()
    has = {name for code in codes for name in defaults_of(code)}
    return Parameters(**{x: value for x, value in values.items() if x not in own or x in has})


def values_of(name: str, given: Any) -> list[Any]:
    """The values in a list, or in text such as "1.5,2" or "1.1:3:0.1"."""
    given = given.item() if getattr(given, "shape", None) == () else given
    several = isinstance(given, Iterable) and not isinstance(given, str)
    swept = SPECS[name].swept if name in SPECS else Swept.VALUES
    if name == "network" and (hasattr(given, "edges") or len(getattr(given, "shape", ())) == 2):
        return [given]  # a graph, a table or a matrix is one value
    is_table = isinstance(given, Mapping) or hasattr(given, "columns")
    is_one = is_table or (isinstance(given, str) and ("=" in given or os.path.isfile(given)))
    if name == "start" or (swept is Swept.SHARES and is_one):
        return _limited(name, _starts(name, given))
    if several:
        items = _limited(name, given)
        if not items:
            raise InputError(f"{name} has no values", name)
        if name == "columns" and not any("," in str(item) for item in items):
            return [items]
        if name == "strategies":
            return [items] if all(map(_is_one_strategy, items)) else items
        return _limited(name, (value for item in items for value in values_of(name, item)))
    if not isinstance(given, str) or (swept is Swept.TEXTS and name not in YIELDING):
        return [given]
    parts = [part.strip() for part in given.split(",")]
    if swept is Swept.PATHS:
        return [given] if os.path.exists(file_in(name, given)) else parts
    if swept not in (Swept.HEADINGS, Swept.SHARES):
        _refuse_split_numbers(name, given)
    ranges = (_range(name, part) if ":" in part else [part] for part in parts)
    return _limited(name, itertools.chain.from_iterable(ranges))


def _starts(name: str, given: Any) -> Iterator[Any]:
    """One text is one start, unless a share in it is a range: GC=0.01:0.05:0.01@hubs."""
    is_iterable = isinstance(given, Iterable)
    if isinstance(given, str) and not os.path.exists(given):
        pieces = re.split(r"(?<==)([^=,@%]*:[^=,@%]*)", given)  # every other one is a range
        options = [_range(name, x) if place % 2 else [x] for place, x in enumerate(pieces)]
        yield from map("".join, itertools.product(*options))
    elif isinstance(given, str | Mapping) or hasattr(given, "columns") or not is_iterable:
        yield given
    elif not (items := list(given)):
        raise InputError("start has no values", "start")
    elif all(isinstance(x, Strategy | type) or _is_a_name(x) for x in items):
        yield items  # a strategy for each player
    else:
        yield from (one for item in items for one in _starts(name, item))


def _is_a_name(item: Any) -> bool:
    plain = isinstance(item, str) and re.fullmatch(r"[\w-]+", item)
    return bool(plain) and item.lower() != "random" and not os.path.exists(item)


def file_in(name: str, text: str) -> str:
    """The part of a parameter's text that may be the path of a file."""
    return text.rpartition(":")[0] if name in WITH_SETTINGS and names_function(text) else text


def _is_one_strategy(item: Any) -> bool:
    return isinstance(item, Strategy | type) or (isinstance(item, str) and "," not in item)


def _range(name: str, text: str) -> list[str]:
    """start:stop:step, with both ends, in decimal arithmetic so that no value drifts."""
    try:
        start, stop, step = map(Decimal, text.split(":"))
        if not (step > 0 and stop >= start and all(x.is_finite() for x in (start, stop, step))):
            raise ValueError
        steps = (stop - start) / step
    except (ValueError, InvalidOperation, ArithmeticError):
        raise InputError(
            f"a range for {name} is start:stop:step and rises, as in 1.1:3:0.1 (got {text!r})", name
        ) from None
    if steps >= MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings; {text} has more", name)
    return [str(start + index * step) for index in range(int(steps) + 1)]
