"""The figures of Iwagami & Masuda (2010) as a table, and the scales at which we run them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError

# In the order of their thresholds, as the paper reports it.
NETWORKS = ("scale-free", "cycle", "extended-cycle", "lattice", "regular-random")
FOUR = "GC,CD,CC,PO"


class Panel(NamedTuple):
    """Final fractions against b: of GC on several networks, or of all strategies on one."""

    letter: str
    title: str
    changes: dict[str, Any]  # from the defaults; `updates` is for 10,000 players
    networks: tuple[str, ...] = NETWORKS
    doubled: tuple[str, ...] = ()  # networks on which the paper has 100 runs, not 50
    cycle_threshold: float | None = None  # the paper's
    theory: str | None = None  # the function of `upstream.model.theory` for the cycle
    compared_at: float | None = None  # a b at which a claim compares curves that are all near 1


class Figure(NamedTuple):
    """A figure. Numbers 1 and 2 have no panels of this kind, and are made apart."""

    title: str
    panels: tuple[Panel, ...] = ()
    main: bool = False  # the paper orders the networks by this figure's thresholds


def _pair(letter: str, title: str, **changes: Any) -> Panel:
    networks = tuple(one for one in NETWORKS if one != "lattice" or changes.get("k") != 14)
    return Panel(letter, f"GC against CD, {title}", changes, networks, theory="f")


def _four(letter: str, title: str, network: str = "scale-free", **changes: Any) -> Panel:
    doubled = ("scale-free", "extended-cycle")
    title = f"Four strategies, {network}" + (f", {title}" if title else "")
    return Panel(letter, title, changes | {"strategies": FOUR}, (network,), doubled)


def _varied(name: str, labels: dict[Any, str], letters: str = "ABCD") -> tuple[Panel, ...]:
    """Panels A and B with two strategies, and C and D with four."""
    cases = [(kind, value) for kind in (_pair, _four) for value in labels]
    return tuple(
        kind(letter, labels[value], **{name: value})
        for letter, (kind, value) in zip(letters, cases, strict=True)
    )


def _against(rival: str, threshold: float, theory: str, **more: Any) -> Figure:
    changes = {"strategies": f"GC,{rival}"}
    panel = Panel("", "", changes, cycle_threshold=threshold, theory=theory, **more)
    return Figure(f"GC against {rival}", (panel,), main=True)


_PAPER_ORDER = ("scale-free", "regular-random", "lattice", "extended-cycle", "cycle")

FIGURES = {
    1: Figure("The five networks"),
    2: Figure("How GC wins on the scale-free network, b = 1.5"),
    3: _against("CD", 2.6, "f"),
    4: Figure("Other mean degrees", _varied("k", {6: "k = 6", 14: "k = 14"})),
    5: Figure("Other chances of passing help on", _varied("p", {0.7: "p = 0.7", 0.9: "p = 0.9"})),
    6: Figure(
        "Other rates of updating", _varied("updates", {20: "0.2% update", 2000: "20% update"})
    ),
    7: Figure(
        "Stochastic update rules",
        _varied("rule", {"imitation": "imitation", "fermi": "Fermi as written"})
        + _varied("rule", {"fermi-one-way": "one-way Fermi"}, letters="EF"),
    ),
    8: _against("CC", 3.0, "f", doubled=("scale-free", "lattice"), compared_at=10.0),
    9: _against("PO", 1.5, "g"),
    10: Figure(
        "Four strategies",
        tuple(_four(letter, "", one) for letter, one in zip("ABCDE", _PAPER_ORDER, strict=True)),
        main=True,
    ),
}


def _steps(first: int, last: int, step: int) -> list[float]:
    return [hundredths / 100 for hundredths in range(first, last + 1, step)]


ALL_B = (1.05, *_steps(110, 350, 10), *_steps(375, 600, 25), *_steps(650, 1000, 50))
COARSE_B = (1.1, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0)
REALIZATIONS = 5  # of each random network
LOOKS = 4  # at one point, after the first; see `extra_runs`
SURVIVAL = 0.01  # the mean fraction that we take for the paper's "survives"


class Scale(NamedTuple):
    """How much to run. Runs are counted for each of the five realizations."""

    n: int
    runs: int
    scale_free_runs: int  # at least, in the main figures: there a run is mostly all or nothing
    first_b: tuple[float, ...]
    refinements: int  # values of b that each curve adds where it moves
    confirming_runs: int  # just below a main figure's threshold, to show that GC dies out there
    most_runs: int  # at a point, in all, that a claim which is still open may ask for
    rounds: int | None = None  # None: the paper's


SCALES = {
    "draft": Scale(900, 2, 4, COARSE_B, 2, 0, 0),
    "standard": Scale(10_000, 4, 10, COARSE_B, 5, 80, 800),
    "full": Scale(10_000, 10, 10, ALL_B, 0, 80, 800),
}


def figure_numbers(given: Iterable[Any]) -> list[int]:
    """The figures that the user names, or all of them."""
    known = {str(number): number for number in FIGURES}
    names = [name.strip() for item in given for name in str(item).split(",")]
    for name in names:
        if name not in known:
            raise InputError(f"the paper has figures 1 to {len(FIGURES)} (got {name!r})")
    return sorted({known[name] for name in names}) or list(FIGURES)
