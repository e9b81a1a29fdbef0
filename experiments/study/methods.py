"""methods.md: what was done in a folder, in words that can go into a paper."""

import platform
import re
from collections.abc import Collection, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from upstream.inputs.errors import quietly
from upstream.inputs.loading import name_of
from upstream.inputs.release import version
from upstream.model import Parameters
from upstream.model.parameters import WITH_SETTINGS
from upstream.model.setup.usercode.patches import patched_members
from upstream.networks.catalogue import network_hash

from .commands import command_of, repeat_command
from .description import Study
from .packing import STUDY
from .wording import model_in_words, own_code_in_words, seed_in_words

FILE = "methods.md"
MOST_VALUES = 12
LIBRARIES = ("Mesa", "NumPy", "SciPy", "llvmlite", "NetworkX")
SOURCES = {
    "model": "Iwagami, A. & Masuda, N. (2010). Upstream reciprocity in heterogeneous networks. "
    "*Journal of Theoretical Biology* 265, 297–305.",
    "Mesa": "ter Hoeven, E. et al. (2025). Mesa 3: agent-based modeling with Python in 2025. "
    "*Journal of Open Source Software* 10(107), 7668.",
    "Moran": "Ohtsuki, H., Hauert, C., Lieberman, E. & Nowak, M. A. (2006). A simple rule for the "
    "evolution of cooperation on graphs and social networks. *Nature* 441, 502–505.",
    "SALib": "Herman, J. & Usher, W. (2017). SALib: an open-source Python library for sensitivity "
    "analysis. *Journal of Open Source Software* 2(9), 97.",
}


def methods_text(
    study: Study,
    points: Sequence[Parameters],
    done: str,
    folder: Path,
    *,
    seed: int,
    engines: Iterable[str],
    releases: Iterable[str] = (),
    libraries: Sequence[str] = (),
) -> str:
    """The text of methods.md. `done` says which runs were played."""
    values = _values(points)
    libraries = (*LIBRARIES, *libraries)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in libraries)
    played_by = " and ".join(sorted(set(releases)) or [version()])
    cited = ["model", *(name for name in libraries if name in SOURCES)]
    cited += ["Moran"] * bool(
        {"death-birth", "moran-imitation", "birth-death"} & {*values.get("rule", ())}
    )
    is_variant = any(point.own_code for point in points) or bool(patched_members())
    lines = [
        "# Methods",
        f"We simulated the model of upstream reciprocity of Iwagami & Masuda (2010)"
        f"{', changed by code of our own,' * is_variant} with Upstream {played_by}, in its "
        f"{' and '.join(sorted(set(engines)))} engine (Python {platform.python_version()}, "
        f"{versions}). {' '.join(_models_in_words(points))} {done} {seed_in_words(points, seed)}",
        "## Settings",
        "\n".join(f"- {name}: {_listed(ones)}" for name, ones in values.items()),
        "## To repeat it",
        *_repeating(study, folder, any(point._all_code for point in points)),
        "## To cite",
        "\n".join(f"- {SOURCES[name]}" for name in cited)
        + f"\n- Upstream {version()} (software; the package `upstream-reciprocity`).",
    ]
    return "\n\n".join(lines) + "\n"


def _models_in_words(points: Sequence[Parameters]) -> list[str]:
    """The sentences for each choice of classes, and those on what the user's code does."""
    by_classes: dict[Any, dict[str, None]] = {}
    for point in {_what_words_depend_on(one): one for one in points}.values():
        classes = tuple(name_of(x) for x in point.own_code if x is not point.rule)
        by_classes.setdefault(classes, {}).update(dict.fromkeys(model_in_words(point)))
    paragraphs = [
        f"With {' and '.join(map(_inert, classes)) or 'the original classes'}: "
        * (len(by_classes) > 1)
        + " ".join(sentences)
        for classes, sentences in by_classes.items()
        if sentences
    ]
    codes = {x[:2]: x[2] for one in points for x in one._all_code if x[0] in WITH_SETTINGS}
    own = [f"{_inert(name)} {own_code_in_words(role, x)}." for (role, name), x in codes.items()]
    own += [f"We replaced {_inert(name)}." for name in patched_members()]
    return [*paragraphs, *[f"Our own code is in `code/`. {' '.join(own)}"] * bool(own)]


def _what_words_depend_on(point: Parameters) -> tuple[Any, ...]:
    flags = point.weighted, point.evolve, point.mutation, point.zealots
    return *point.own_code, point.rule, point.payoff, *map(bool, flags)


def _repeating(study: Study, folder: Path, has_code: bool) -> list[str]:
    with quietly():
        command = command_of(study.having(out=other_folder(folder)), str(folder / STUDY))
    fence = "`" * max(3, 1 + _most_backticks(command))
    return [
        f"{_as_code(repeat_command(str(folder), has_code))} plays the study again from this folder "
        "alone, and compares the results. This command plays it into another folder:",
        f"{fence}\n{command}\n{fence}",
    ]


def other_folder(folder: Path) -> str:
    """Where a repetition may go without touching these results."""
    return f"{folder if folder.name else folder.resolve()}-repeat"


def _values(points: Iterable[Parameters]) -> dict[str, Collection[Any]]:
    found: dict[str, dict[Any, None]] = {}
    for point in points:
        for name, value in (point.as_dict() | {"network_hash": network_hash(point)}).items():
            found.setdefault(name, {})[value] = None
    unused = [name for name, ones in found.items() if all(x is None or x is False for x in ones)]
    return {name: ones for name, ones in found.items() if name not in unused}


def _listed(values: Collection[Any]) -> str:
    if len(values) > MOST_VALUES and all(isinstance(one, int | float) for one in values):
        return f"{len(values):,} values from {min(values)} to {max(values)}"
    texts = [_inert("default" if one is None else one) for one in list(values)[:MOST_VALUES]]
    return "; ".join(texts) + f"; and {len(values) - MOST_VALUES:,} more" * (
        len(values) > len(texts)
    )


def _inert(value: Any) -> str:
    """A user's text stays text."""
    text = " ".join(str(value).split())
    if re.fullmatch(r"[\w.,=@ -]*", text):
        return text
    return _as_code(text)


def _as_code(text: str) -> str:
    ticks = "`" * (1 + _most_backticks(text))
    return f"{ticks} {text} {ticks}" if "`" in text else f"`{text}`"


def _most_backticks(text: str) -> int:
    return max(map(len, re.findall("`+", text)), default=0)
