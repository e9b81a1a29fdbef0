"""A class's tournament: who is ranked, and who is left out."""

import textwrap

import numpy as np
import pytest

from upstream.experiments import tournament
from upstream.inputs.errors import InputError
from upstream.model import simulate
from upstream.viz import save_tournament

SMALL = {"n": 40, "k": 4, "rounds": 20, "runs": 6, "seed": 1}
# The body of starts_chain begins in line 6 of its file.
FOULS = {
    "raises": ("return 1 / 0", "ZeroDivisionError"),
    "loops": ("while True: pass", "never ends"),
    "exits": ("import sys; sys.exit()", "SystemExit"),
    "asks": ("return input()", "EOFError"),
    "earns": ("player.received += 5", "accounts"),
    "late": ("if player.model.round > 8: player.given = 0", "accounts"),
    "converts": ("player.neighbours[0].strategy = self", "strategy"),
    "hides": ("vars(player)['given'] = 0", "vars"),
    "resets": ("player.neighbours[0].open_accounts()", "played"),
    "cuts": ("player.drop_tie(player.neighbours[0])", "network"),
    "shuffles": ("player.random.shuffle(player.neighbours)", "copy"),
    "rules": ("player.model.b = 9", "model's b"),
    "remembers": ("self.count = 1", "set_up"),
    "patches": ("Strategy.passes_on = None", "Strategy"),
    "disguises": ("cls = type(self); cls.count = 1", "class"),
    "misspells": ("return True True", "SyntaxError"),
}


def hand_in(folder, name, body, method="starts_chain", more="", cls=None):
    (file := folder / f"{name}.py").parent.mkdir(exist_ok=True)
    file.write_text(
        f"from upstream.agents import Strategy\nclass {cls or name.title()}(Strategy):\n"
        f'    """About <script>{name}</script>"""\n    p, q = 0.5, 1\n'
        f"    def {method}(self, player):\n{textwrap.indent(body, ' ' * 8)}\n{more}",
        "utf-8",
    )


@pytest.mark.slow
def test_each_foul_is_named_with_its_line_and_leaves_no_trace(tmp_path):
    (clean := tmp_path / "clean").mkdir()
    for folder in (clean, mixed := tmp_path / "Zoë’s class"):
        hand_in(folder, "fair", "print('hello')\nreturn player.degree > 3")
    for name, (body, _) in FOULS.items():
        hand_in(mixed, name, body)
    hand_in(mixed, "endless", "return True", "passes_on")
    hand_in(mixed, "selfish", "return player", "choose_recipient")
    hand_in(mixed, "dies", "import os; os._exit(1)")
    hand_in(mixed, "catches", "try: player.given = 0\nexcept BaseException: return True")
    (mixed / "empty.py").write_text("x = 1")
    (mixed / "lesson.ipynb").write_text("{}")
    found = tournament(mixed, **SMALL | {"updates": 1}, workers=2)
    left_out = found.left_out.set_index("file")
    for name, (_, word) in FOULS.items():
        assert left_out.line[f"{name}.py"] == 6 and word in left_out.reason[f"{name}.py"], name
    assert list(left_out.line[["endless.py", "selfish.py", "dies.py", "catches.py"]]) == [
        5,
        5,
        2,
        6,
    ]
    assert len(left_out) == len(FOULS) + 6
    assert found.ranking.equals(tournament(clean, **SMALL | {"updates": 1}, workers=1).ranking)


def test_it_plays_the_runs_of_simulate_and_keeps_rivals_memories_apart(tmp_path):
    set_up = "    def set_up(self, player): player.memory = {}\n"
    counts = "player.memory += 1\nreturn player.memory % 3 > 0"
    hand_in(tmp_path, "ann", counts, more=set_up.format(0), cls="Mine")
    lists = "player.memory.append(1)\nreturn len(player.memory) < 9"
    hand_in(tmp_path, "bo", lists, more=set_up.format([]), cls="Mine")
    found = tournament(tmp_path, **SMALL | {"runs": 1}, workers=1)
    assert found.left_out.empty and list(found.series)[1:] == ["GC", "CD", "Mine-ann", "Mine-bo"]
    (alone := tmp_path / ".alone").mkdir()
    hand_in(alone, "ann", counts, more=set_up.format(0))
    hand_in(
        alone, "bo", lists.replace("memory", "b"), more=set_up.format([]).replace("memory", "b")
    )
    listed = f"GC,CD,{alone}/ann.py:Ann,{alone}/bo.py:Bo"
    run = simulate(n=40, k=4, b=4, updates=4, rounds=20, strategies=listed, seed=1, engine="agents")
    assert np.allclose(found.series.iloc[-1, 1:], list(run.fractions.values()))
    save_tournament(found, page := tmp_path / "page.html")
    text = page.read_text("utf-8")
    assert "&lt;script&gt;ann" in text and "<script" not in text and "are programs" in text


def test_the_command_guards_a_page_of_the_user_and_says_what_it_runs(tmp_path, upstream):
    hand_in(tmp_path / "entries", "fair", "return True")
    arguments = (
        "tournament",
        tmp_path / "entries",
        "--network",
        "karate",
        "--runs",
        2,
        "--workers",
        1,
    )
    done = upstream(*arguments, "--out", tmp_path / "out")
    assert done.exit_code == 0 and "all your rights" in done.stderr and "Fair" in done.stdout
    (tmp_path / "out" / "tournament.html").write_text("mine")
    assert upstream(*arguments, "--out", tmp_path / "out").exit_code == 2


def test_what_is_no_tournament_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no"):
        tournament(tmp_path)
    with pytest.raises(InputError, match="takes no"):
        tournament(tmp_path, zealots="GC=0.1")
