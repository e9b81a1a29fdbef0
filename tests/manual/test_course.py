"""Each exercise's check refuses a typical wrong answer.

`test_manual` runs the notebooks, and so sees each check refuse the starting cell and pass the
solution.
"""

import json
import symtable
from collections import Counter
from pathlib import Path

import pytest

from upstream.agents import Lesson, Player, Strategy
from upstream.course.checking import CHECKS, verdict
from upstream.model import Scheduler

pytestmark = [pytest.mark.slow, pytest.mark.mesa]
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def cells(path):
    found = json.loads(path.read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in found if cell["cell_type"] == "code"]


def village(old, new):
    """The model of the solution to lesson 8, with one mistake."""
    imports, source = cells(NOTEBOOKS / "solutions/8-build-it.ipynb")[:2]
    assert source.count(old) == 1
    exec(f"{imports}\n{source.replace(old, new)}", scope := {})
    return scope["Village"]


def half_mended():
    """The suspect of lesson 8 with its chains mended, so that only the second bug is left."""
    imports, *others = cells(NOTEBOOKS / "8-build-it.ipynb")
    source = next(one for one in others if "class Suspect" in one).replace("compare(Suspect)", "")
    bug = "round(self.random.random() * (len(near) - 1))"
    assert bug in source
    exec(f"{imports}\n{source.replace(bug, 'self.random.randrange(len(near))')}", scope := {})
    return scope["Suspect"]


class InOrderButSynchronous(Scheduler):
    def pick_updaters(self):
        return self.players


class AlwaysBack(Player):
    r = 0.0

    def choose_recipient(self):
        return self.benefactor or super().choose_recipient()


def persuade_the_fringe(model):
    for rank, player in enumerate(sorted(model.players, key=lambda one: one.degree)):
        player.strategy = "GC" if rank < 50 else "CD"


def always_follow(player):
    return Lesson(player, max(player.neighbours, key=lambda one: one.degree).strategy)


class Anybody(Strategy):
    p, q = 0.8, 1


WRONG = {
    "1.1": lambda: (5, -0.625),
    "1.2": lambda: (6,),
    "1.3": lambda: (True, True),
    "2.1": lambda: ("on average",),
    "2.2": lambda: (InOrderButSynchronous,),
    "2.3": lambda: (Scheduler,),
    "3.1": lambda: ("as often",),
    "3.2": lambda: (persuade_the_fringe,),
    "3.3": lambda: ("GC wins",),
    "4.1": lambda: (2,),
    "4.2": lambda: ("the same",),
    "4.3": lambda: ([0, 1, 2, 3, 4], [5, 6, 7, 8, 9]),
    "5.1": lambda: ("yes",),
    "5.2": lambda: (always_follow,),
    "5.3": lambda: ((11, 26),),
    "6.1": lambda: ("above some b",),
    "6.2": lambda: (2,),
    "6.3": lambda: (4.6,),
    "7.1": lambda: ([0.05, 0.1] * 30,),
    "7.2": lambda: (AlwaysBack,),
    "7.3": lambda: ("yes",),
    "8.1": lambda: (village("Villager(self, strategy)", 'Villager(self, "GC")'),),
    "8.2": lambda: (village("strategy), node)", "strategy), 0)"),),
    "8.3": lambda: (village('helps = recipient.strategy == "GC" and', "helps ="),),
    "8.4": lambda: (
        village(
            "[(one, one.next_strategy()) for one in updaters]",
            "((one, one.next_strategy()) for one in updaters)",
        ),
    ),
    "8.5": lambda: (village(" / len(self.agents)", ""),),
    "8.6": lambda: (village("choice(giver.neighbours())", "choice(self.neighbours())"),),
    "8.7": lambda: (half_mended(),),
    "9.1": lambda: (Anybody,),
    "9.2": lambda: (Anybody,),
    "9.3": lambda: ("GC",),
}


@pytest.mark.parametrize("exercise", CHECKS)
def test_a_typical_wrong_answer_gets_a_hint(exercise):
    said = verdict(exercise, WRONG[exercise]())
    assert said.startswith(f"{exercise}: Not yet.") and "could not be tried" not in said


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.name)
def test_no_cell_reads_a_name_that_another_gives_a_new_meaning(path):
    """Students go back and run earlier cells again."""
    tables = [symtable.symtable(cell, "cell", "exec").get_symbols() for cell in cells(path)]
    assigned = Counter(x.get_name() for table in tables for x in table if x.is_assigned())
    read = {
        x.get_name() for one in tables for x in one if x.is_referenced() and not x.is_assigned()
    }
    assert [name for name in read if assigned[name] > 1] == []
