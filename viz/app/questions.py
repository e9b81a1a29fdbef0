"""A question about the run on the screen, as one study for each side."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from upstream.experiments.runner.grid import read_grid, values_of
from upstream.experiments.statistics.quantity import Quantity, with_measure
from upstream.experiments.study.commands import command_of, config_of
from upstream.experiments.study.description import Study
from upstream.inputs.errors import InputError, quietly
from upstream.inputs.values import choice, whole
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.changes import spell_changes
from upstream.model.setup.population import items_in, strategy_asked_about

from .changes import PAINT
from .controls import CONTROLS, DEFAULTS, HEAD_START, OWN, SET, UPLOAD
from .settings import read_settings
from .timeline import Timeline
from .variants import MENU, in_package, range_of, settings_of, with_strategies

RUNS, RUNS_AT_EACH, MOST_VALUES, MOST_RUNS = 200, 20, 25, 10_000
LENGTH, SHARE = "rounds_played", "share of "
USUAL_VALUES = {
    "b": "1.1,1.5,2,2.5,3,4,5,6,8,10",
    "c": "0.25,0.5,1,2,3",
    "p": "0:0.9:0.1",
    "n": "50,100,200,400,800",
    "k": "2,4,6,8,12,16",
    "beta": "0.01,0.05,0.1,0.2,0.5,1",
    "mutation": "0.001,0.003,0.01,0.03,0.1",
    "updates": "1,2,5,10,20",
    "rounds": "10,30,100,300,1000",
    "network": "scale-free,regular-random,erdos-renyi",
    "rule": "deterministic,imitation,fermi,death-birth",
    "payoff": "summed,average",
    "directed": "false,true",
    "strategies": "GC,CD; GC,CC; GC,PO",
    "zealots": "GC=0.02@hubs; GC=0.02; GC=0.02@leaves",
}
LISTS = ("strategies", "zealots")  # whose values have commas, so that semicolons separate them
NUMBERS = [name for name in CONTROLS if name in SPECS and SPECS[name].metavar == "NUMBER"]
FOLLOWERS = ("updates", "rounds")  # left empty, they follow from other settings


class Question(NamedTuple):
    """An outcome, and the setting against which it is asked, if any."""

    outcome: str
    against: str
    values: str
    runs: int


class Plan(NamedTuple):
    """One side's study, with a point for each of the question's values."""

    title: str
    labels: list[str]
    points: list[Parameters]
    quantity: Quantity
    command: str
    config: str


def outcomes_of(timeline: Timeline) -> dict[str, str]:
    """What can be asked, the usual first. Where traits evolve, a name tells only of ancestors."""
    side, first = timeline.sides[0], timeline.first.sides[0]
    names = dict.fromkeys([strategy_asked_about(first.population), *map(str, first.population)])
    found = {x: f"mean {x}" for x in first.evolve.bounds} if first.evolve else {}
    found = found or {SHARE + name: SHARE + name for name in names}
    found |= {x: x if one.function else f"mean {x}" for x, one in side.measures.items()}
    return found | {LENGTH: "rounds played"}


def settings_to_vary(timeline: Timeline) -> dict[str, tuple[str, str]]:
    """Each one's label, and values to begin with."""
    settings, first = timeline.settings, timeline.first.sides[0]
    code = with_strategies(MENU.code(settings["variant"]), settings["strategies"])
    found = {}
    for name, default in settings_of(code).items():
        low, high = range_of(code, name) or sorted((0, 2 * default or 1))
        low, high = max(low, -4 * abs(default) - 1), min(high, 4 * abs(default) + 1)
        numbers = (low + (high - low) * step / 5 for step in range(6))
        texts = (f"{round(x) if isinstance(default, int) else x:g}" for x in numbers)
        found[SET + name] = (
            name,
            ",".join(["false", "true"] if type(default) is bool else dict.fromkeys(texts)),
        )
    fixed = {"network", "n", "k", "directed"} if not isinstance(first.network, str) else set()
    fixed |= {"weighted", "largest_component", "network_seed"}
    ours = (name for name in dict.fromkeys([*USUAL_VALUES, *NUMBERS]) if name not in fixed)
    return {x: (CONTROLS[x].label, USUAL_VALUES.get(x, "")) for x in ours} | found


def read_question(given: Mapping[str, Any], timeline: Timeline) -> Question:
    """From what the browser has sent. Empty parts get their usual values."""
    texts = {name: str(given.get(name) or "").strip()[:300] for name in Question._fields}
    outcomes, settings = outcomes_of(timeline), settings_to_vary(timeline)
    outcome = texts["outcome"] if texts["outcome"] in outcomes else next(iter(outcomes))
    against = texts["against"] and choice("setting", texts["against"], settings)
    values = against and (texts["values"] or settings[against][1])
    runs = whole("runs", texts["runs"] or (RUNS_AT_EACH if against else RUNS), 2, MOST_RUNS)
    return Question(outcome, against, values, runs)


def plans_for(question: Question, timeline: Timeline) -> list[Plan]:
    """Every value passes the same checks as a control, before the study takes it."""
    name, labels = question.against, _labels(question)
    if len(labels) > MOST_VALUES or len(labels) * question.runs > MOST_RUNS:
        limits = f"{MOST_VALUES} values and {MOST_RUNS:,} runs in all"
        raise InputError(f"the app plays up to {limits}; `upstream sweep` takes more")
    if name == "network" and UPLOAD in labels:
        raise InputError("an upload cannot be listed among networks; use Compare")
    varied = [timeline.settings | ({name: one} if name else {}) for one in labels]
    setups = [read_settings(one, timeline.uploads)[0] for one in varied]
    places = range(len(timeline.sides) if name != "network" else 1)
    with quietly():
        return [_plan(question, timeline, x, labels, [y.sides[x] for y in setups]) for x in places]


def _labels(question: Question) -> list[str]:
    if not question.against:
        return [""]
    if not question.values:
        raise InputError("give some values, as in 1,2,4 or 0:1:0.25")
    parts: Any = question.values.split(";" if question.against in LISTS else ",")
    if question.against in NUMBERS or question.against.startswith(SET):
        parts = values_of("the setting", question.values)
    return list(dict.fromkeys(filter(None, map(str.strip, parts)))) or [""]


def _plan(
    question: Question, timeline: Timeline, place: int, labels: list[str], checked: list[Parameters]
) -> Plan:
    first, name = checked[0], question.against.removeprefix(SET)
    left = (x for x in FOLLOWERS if x != name and not timeline.settings[x].strip())
    study = Study.of_point("sweep", first, *left, runs=question.runs, seed=timeline.first.seed)
    values, settings = dict(study.values), dict(study.settings)
    if not question.against.startswith(SET):
        values |= {name: [getattr(one, name) for one in checked]} if name else {}
    elif name in first.default_settings:  # which the original lacks
        settings[name] = [one.all_settings[name] for one in checked]
    if name == "strategies":  # Nested, each text is a population.
        values[name] = [[one] for one in values[name]]
    values |= {"start": [one]} if (one := _start(first, timeline.first.start, name != "n")) else {}
    values |= {"changes": [one]} if (one := _changes(timeline, checked)) else {}
    quantity = Quantity(question.outcome.removeprefix(SHARE))
    if not question.outcome.startswith(SHARE):
        own = MENU.measures.get(question.outcome)
        measures, quantity = with_measure(first.measures, own.function if own else question.outcome)
        values |= {"measures": [measures]} if measures else {}
        study = study.having(of=quantity.name)
    elif any(quantity.name not in map(str, one.population) for one in checked):
        raise InputError(f"{quantity.name} must be among the strategies of every run")
    given = {x: ones if x == name else ones[0] for x, ones in values.items()}
    points = read_grid(given | {"settings": settings}).points
    if len(points) not in (1, len(labels)):
        raise InputError("two of the values mean the same")
    texts = _in_words(replace(study, values=values, settings=settings), first)
    labels = labels if len(points) == len(labels) else [""]
    return Plan(timeline.first.title(place), labels, points, quantity, *texts)


def _in_words(study: Study, point: Parameters) -> tuple[str, str]:
    """The command and study.toml. They name an upload by its file, and the gallery by module."""

    def portable(name: str, value: Any) -> Any:
        if name == "strategies":
            return [in_package(one) for one in items_in(value)]
        is_upload = name in ("network", "nodes") and not isinstance(value, str)
        return str(getattr(point, name)) if is_upload else in_package(value)

    study = study.converted(portable)
    mark = hashlib.sha256((config := config_of(study)).encode()).hexdigest()[:8]
    return command_of(study.having(out=f"results/repeat-{mark}"), "study.toml"), config


def _start(parameters: Parameters, start: str, one_size: bool) -> str | None:
    """The app's head start, as the command line has it. There, chance breaks ties in degree."""
    if start == "random" or len(parameters.population) == 1:
        return None
    share = (
        round(math.ceil(HEAD_START * parameters.n) / parameters.n, 6) if one_size else HEAD_START
    )
    return f"{parameters.population[0]}={share}@{'hubs' if start == 'hubs' else 'leaves'}"


def _changes(timeline: Timeline, points: list[Parameters]) -> Any:
    by_round: dict[int, dict[str, Any]] = {}
    for clock, name, text in timeline.changes:
        if name != PAINT and not _is_own_rule(name, text) and clock < min(x.rounds for x in points):
            unset: Any = {name: None}
            usual = DEFAULTS[name] or getattr(replace(points[0], **unset), name)
            by_round.setdefault(clock, {})[name] = text or usual
    return spell_changes(by_round)


def _is_own_rule(name: str, text: str) -> bool:
    return (name, text) == ("rule", OWN)


def left_out(timeline: Timeline, plans: list[Plan]) -> str:
    """What the run on the screen has, and these runs or their command cannot carry."""
    changes, rounds = timeline.changes, min(x.rounds for plan in plans for x in plan.points)
    lacks = {
        "your painting": any(one.name == PAINT for one in changes),
        "the change to the variant's rule": any(_is_own_rule(*one[1:]) for one in changes),
        f"changes from round {rounds} on": any(
            x.clock >= rounds and x.name != PAINT for x in changes
        ),
    }
    words = " and ".join(name for name, is_lacking in lacks.items() if is_lacking)
    sheets = timeline.settings["sheet"] or timeline.settings["nodes_sheet"]
    notes = [f"These runs leave out {words}."] * bool(words)
    return " ".join(notes + ["For the command, save the chosen sheet by itself."] * bool(sheets))
