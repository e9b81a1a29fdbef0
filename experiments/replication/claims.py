"""Every checkable statement of the paper, in our words, with the check that decides it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from upstream.model import theory

from . import checks
from .evidence import INF, Finding, Line, NotRunError, Tables
from .figures import FIGURES, NETWORKS, SURVIVAL

HALF = 0.5
ABOUT = 0.2  # how far in b we let "about" reach
POPULATIONS = {3: "against CD", 8: "against CC", 9: "against PO", 10: "with four strategies"}


class Claim(NamedTuple):
    """A statement with the paper's own qualifiers, and the value that the paper gives."""

    figure: int
    statement: str
    paper: str
    check: Callable[[Tables], Finding]


def _check(function: Callable[..., Finding], *arguments: Any) -> Callable[[Tables], Finding]:
    return lambda tables: function(tables, *arguments)


def _line(figure: int, network: str, strategy: str = "GC") -> Line:
    """A curve of a main figure."""
    [panel] = (panel for panel in FIGURES[figure].panels if network in panel.networks)
    return Line(figure, network, panel.letter, strategy)


def _mechanism() -> Iterator[Claim]:
    runs, records = "the share of runs", "the share of records up to t = 2400"
    fit = "R² of a line through the origin, over octaves of degree,"
    for statement, paper, name, level, what in (
        ("At b = 1.5, GC takes the network", "one run", "GC wins", HALF, runs),
        ("GC's payoff is roughly proportional to degree", "t = 0", "GC proportional", 0.8, fit),
        ("CD's payoff is roughly proportional to degree", "t = 0", "CD proportional", 0.8, fit),
        (
            "At equal degree CD generally earns more than GC",
            "t = 0 and 200",
            "CD ahead at equal degree",
            HALF,
            "the share of degrees",
        ),
        (
            "GC soon holds most hubs",
            "t = 200",
            "GC holds the hubs",
            HALF,
            "GC's share of the top 1% by degree",
        ),
        ("The largest payoff is a GC's", "t = 200", "GC earns the most", HALF, runs),
        (
            "GC's mean degree rises, then relaxes",
            "to 8",
            "GC degree rises and relaxes",
            HALF,
            f"{runs} in which it passes 8.5 and is within 0.1 of 8 at t = 2400",
        ),
        ("CD's mean degree stays low", "below 8 throughout", "CD degree is low", 0.9, records),
        ("Both mean payoffs first fall, then rise", "", "payoffs dip and recover", HALF, runs),
        ("CD earns more than GC on average", "at any t", "CD earns more", 0.9, records),
        ("Yet CD dwindles", "", "CD ends below 1%", HALF, runs),
        (
            "CD dies out altogether",
            "eventually",
            "CD ends extinct",
            HALF,
            f"{runs}, by the last round,",
        ),
        ("The degree-weighted payoff favours GC", "", "weighted payoff favours GC", HALF, records),
    ):
        yield Claim(2, statement, paper, _check(checks.statistic, name, level, what))


def _thresholds() -> Iterator[Claim]:
    for figure, population in POPULATIONS.items():
        for one, other in pairwise(NETWORKS):
            check = _check(checks.earlier, _line(figure, one), [_line(figure, other)], SURVIVAL)
            yield Claim(
                figure, f"GC's threshold {population}: {one} < {other}", "this order", check
            )
        if figure != 9:  # against PO the paper gives only the order
            check = _check(checks.threshold_within, _line(figure, "regular-random"), 10, INF)
            yield Claim(figure, f"GC's threshold {population} on regular-random", "above 10", check)
        if value := FIGURES[figure].panels[0].cycle_threshold:
            limits = round(value - ABOUT, 1), round(value + ABOUT, 1)
            check = _check(checks.threshold_within, _line(figure, "cycle"), *limits)
            yield Claim(
                figure, f"GC's threshold {population} on the cycle", f"about {value}", check
            )
    yield Claim(3, "The theoretical f(0.8)", "2.12", _check(checks.rounds_to, theory.f(0.8), 2.12))
    yield Claim(9, "The theoretical g(0.8)", "1.54", _check(checks.rounds_to, theory.g(0.8), 1.54))


def _two_strategies() -> Iterator[Claim]:
    for network in NETWORKS[:-1]:
        line = _line(3, network)
        yield Claim(3, f"GC's fraction rises with b on {network}", "", _check(checks.rises, line))
        check = _check(checks.jumps, line)
        yield Claim(3, f"It jumps from all CD to all GC on {network}", "at a threshold", check)
    (hubs, *others), lead = (_line(8, one) for one in NETWORKS), "scale-free has the most GC"
    yield Claim(
        8, f"Against CC, {lead}", "except at large b", _check(checks.highest, hubs, others, 3)
    )
    check = _check(checks.ends_behind, hubs, others)
    yield Claim(8, "Against CC, scale-free loses its lead", "at large b", check)
    for network in ("scale-free", "lattice"):
        check = _check(checks.mostly_unanimous, _line(8, network))
        yield Claim(8, f"Against CC, runs on {network} end unanimous", "very often", check)
    hubs, *others = (_line(9, one) for one in NETWORKS)
    yield Claim(9, f"Against PO, {lead}", "", _check(checks.highest, hubs, others))


def _four_strategies() -> Iterator[Claim]:
    line = partial(_line, 10)
    for name in ("CD", "PO"):
        check = _check(checks.stays_below, [line("scale-free", name)], SURVIVAL)
        yield Claim(10, f"{name} does not survive on scale-free", "for any b", check)
    yield Claim(10, "GC rises with b on scale-free", "", _check(checks.rises, line("scale-free")))
    check = _check(checks.stays_above, line("regular-random", "CD"), 0.9)
    yield Claim(10, "CD fills regular-random", "almost entirely", check)
    for network in ("lattice", "extended-cycle", "cycle"):
        defectors, generous = (line(network, name)._replace(label=name) for name in ("CD", "GC"))
        check = _check(checks.ends_behind, defectors, [generous])
        yield Claim(10, f"GC overtakes CD on {network}", "at large enough b", check)
    for network in ("scale-free", "extended-cycle"):
        check = _check(checks.mostly_unanimous, line(network))
        yield Claim(10, f"Runs on {network} end unanimous", "most runs", check)


def _robustness() -> Iterator[Claim]:
    same = "qualitatively the same"
    for figure in (4, 5, 6, 7):
        for panel in FIGURES[figure].panels:
            hubs, *others = (Line(figure, one, panel.letter) for one in panel.networks)
            if not others:
                rivals = [hubs._replace(strategy=name) for name in ("CD", "PO")]
                check = _check(checks.stays_below, rivals, 0.05)
                yield Claim(figure, f"{panel.title}: CD and PO fail", "robust", check)
                continue
            if figure == 7:
                check = _check(checks.earlier, others.pop(0), [hubs], HALF, 1.25)
                statement = f"{panel.title}: the cycle matches or beats scale-free"
                yield Claim(figure, statement, "comparable or even smaller b", check)
            check = _check(checks.earlier, hubs, others, HALF)
            apart = ", the cycle apart" if figure == 7 else ""
            yield Claim(figure, f"{panel.title}: scale-free comes first{apart}", same, check)
    for figure, statement, better, worse in (
        (4, "A smaller k favours GC", ("A", "k = 6"), ("B", "k = 14")),
        (5, "A larger p favours GC", ("B", "p = 0.9"), ("A", "p = 0.7")),
    ):
        for network in NETWORKS[:-1]:  # on the last, GC has no threshold to compare
            one, other = (
                Line(figure, network, letter, "GC", label) for letter, label in (better, worse)
            )
            if figure == 4 and network == "lattice":
                other = Line(3, network, label="k = 8")
            if (figure, network) != (4, "cycle"):
                check = _check(checks.earlier, one, [other], HALF)
                yield Claim(figure, f"{statement} on {network}", "quantitatively", check)


def findings(tables: Tables) -> Iterator[tuple[Claim, Finding]]:
    """Each claim, with what the figures' tables say of it."""
    for group in (_mechanism, _thresholds, _two_strategies, _four_strategies, _robustness):
        for claim in group():
            try:
                yield claim, claim.check(tables)
            except NotRunError as reason:
                yield claim, Finding("undecided", str(reason))


def judge(tables: Tables) -> pd.DataFrame:
    """A row for each claim. One that is undecided says how near the call is."""
    rows = []
    for claim, finding in findings(tables):
        near = finding.margin if finding.verdict == "undecided" else ""
        rows.append((*claim[:3], *finding._replace(margin=near)))
    table = pd.DataFrame(rows, columns=["figure", "claim", "paper", *Finding._fields])
    order = ["figure", "claim", "paper", "ours", "value", "low", "high", "verdict", "criterion"]
    return table.sort_values("figure", kind="stable", ignore_index=True)[[*order, "margin"]].round(
        6
    )
