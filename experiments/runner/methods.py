"""methods.md: what was done in a folder, in words that can go into a paper."""

import platform
import re
from collections.abc import Collection, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from upstream.inputs.release import version
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS
from upstream.networks.catalogue import network_hash

from .outputs import write_text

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
FERMI = "with probability 1 / (1 + exp(β × (its own payoff − the neighbour's)))"
RULES_IN_WORDS = {
    "deterministic": "an updater copies its best-paid neighbour, if that one earned more",
    "imitation": "an updater copies itself or a neighbour, in proportion to payoff, where a loss "
    "counts as nothing",
    "fermi": f"an updater copies a random neighbour {FERMI}, or else that neighbour copies it",
    "fermi-one-way": f"an updater copies a random neighbour {FERMI}",
    "death-birth": "an updater copies a neighbour, in proportion to exp(β × payoff)",
    "moran-imitation": "an updater copies itself or a neighbour, in proportion to exp(β × payoff)",
    "birth-death": "for each updater a parent is drawn from all players, in proportion to "
    "exp(β × payoff), and a random neighbour copies it",
}


def write_methods(
    folder: Path,
    points: Iterable[Parameters],
    done: str,
    repeat: str,
    *,
    seed: int,
    engines: Iterable[str],
    releases: Iterable[str] = (),
    libraries: Sequence[str] = (),
) -> None:
    """`done` says which runs were played, and `repeat` how to play them again."""
    values = _values(points)
    libraries = (*LIBRARIES, *libraries)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in libraries)
    played_by = " and ".join(sorted(set(releases)) or [version()])
    cited = ["model", *(name for name in libraries if name in SOURCES)]
    cited += ["Moran"] * bool(
        {"death-birth", "moran-imitation", "birth-death"} & {*values.get("rule", ())}
    )
    fence = "`" * max(3, 1 + _most_backticks(repeat))
    lines = [
        "# Methods",
        "We simulated the model of upstream reciprocity of Iwagami & Masuda (2010) with Upstream "
        f"{played_by}, in its {' and '.join(sorted(set(engines)))} engine (Python "
        f"{platform.python_version()}, {versions}). {_model_in_words(values)} {done} All random "
        f"numbers derive from the seed {seed}.",
        "## Settings",
        "\n".join(f"- {name}: {_listed(ones)}" for name, ones in values.items()),
        "## To repeat it",
        f"{fence}\n{repeat}\n{fence}",
        "## To cite",
        "\n".join(f"- {SOURCES[name]}" for name in cited)
        + f"\n- Upstream {version()} (software; the package `upstream-reciprocity`).",
    ]
    write_text(folder / FILE, "\n\n".join(lines) + "\n")


def _model_in_words(values: dict[str, Collection[Any]]) -> str:
    rules = list(values.get("rule", ()))
    texts = [
        "In each round, every player starts a chain of help with probability q, and each player "
        "who is helped passes the help on to a random neighbour with probability p. Helping costs "
        "c, and gives the recipient b. Then randomly chosen players update their strategies.",
        *(f"Under the {x} rule, {RULES_IN_WORDS[x]}." for x in rules if x in RULES_IN_WORDS),
    ]
    if any(isinstance(one, str) for one in values.get("evolve", ())):
        texts.append(
            "The traits named in `evolve` are inherited. In a mutation, each takes a normal step "
            "with deviation `mutation_size`, and is reflected at its bounds."
        )
    own = [
        x for role in CODE_PARAMETERS for x in values.get(role, ()) if x and x not in RULES_IN_WORDS
    ]
    if own:
        names = ", ".join(map(_inert, own))
        texts.append(f"Our own code ({names}; its source is in `code/`) changes this model.")
    return " ".join(texts)


def reaching_the_end(played: Iterable[int], rounds: Iterable[int]) -> str:
    """How many runs reached their last round, as a sentence."""
    reached = [one >= last for one, last in zip(played, rounds, strict=True)]
    rest = "" if all(reached) else "; the others ended earlier, when the players all agreed"
    return f"{sum(reached):,} of {len(reached):,} runs reached the last round{rest}."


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
    ticks = "`" * (1 + _most_backticks(text))
    return f"{ticks} {text} {ticks}" if "`" in text else f"`{text}`"


def _most_backticks(text: str) -> int:
    return max(map(len, re.findall("`+", text)), default=0)
