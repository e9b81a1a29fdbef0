"""A student's file in the app: its usual mistakes are named, with their method and line."""

import pytest

from upstream.inputs.errors import InputError
from upstream.viz.app import watchdog
from upstream.viz.app.session import Session
from upstream.viz.app.variants import MENU

HEAD = "from upstream.agents import Player\n\nclass Mine(Player):\n"


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Saves the body of the class, which begins in line 4."""
    for name, value in vars(MENU).items():
        monkeypatch.setattr(MENU, name, value)

    def write(*lines):
        (tmp_path / "mine.py").write_text(HEAD + "".join(f"    {line}\n" for line in lines))
        MENU._stamps = {}
        MENU.refresh() if MENU.addresses else MENU.offer(
            {"player_class": f"{tmp_path}/mine.py:Mine"}
        )

    return write


def problem():
    session = Session("n=30")
    session.playback.step()
    return session.playback.problem or session.errors.get("variant", "")


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        (["def passes_on():", "    return True"], "needs `self`"),
        (["def __init__(model, strategy):", "    pass"], "needs `self`"),
        (["def helper():", "    return 1"], "needs `self`"),
        (["def passes_on(self):", "    self.random.random() < 0.5"], "`return` missing"),
        (["def choose_recipient(self):", "    self.neighbours[0]"], "must return a player"),
    ],
)
def test_a_forgotten_self_or_return_is_refused(save, lines, advice):
    with pytest.raises(InputError, match=rf"Mine\.\w+ \(mine.py, line 4\).*{advice}"):
        save(*lines)


def test_a_return_that_is_missing_on_one_path(save):
    save(
        "def choose_recipient(self):",
        "    if self.degree > 6:",
        "        return self.neighbours[0]",
    )
    assert "Mine.choose_recipient (mine.py, line 4) can end without returning" in problem()


def test_sound_code_is_let_through(save):
    save(
        *("def passes_on(me):", "    if me.random.random() < 0.5:", "        return True"),
        *("def starts_chain(self):", "    return self.degree > 3 or None"),
        *("@staticmethod", "def helper():", "    pass"),
    )
    assert problem() == ""


def test_an_error_quotes_the_text_that_ran_also_after_an_undo(save):
    first = "def passes_on(self):", "    return 1 / 0"
    for lines in (
        first,
        ("def passes_on(self):", "    return 2 / 0"),
        first,
        ("def (", "x"),
        first,
    ):
        save(*lines)
        assert f"line 5: return {2 if '2' in lines[1] else 1} / 0" in problem()


@pytest.mark.parametrize("method", ["passes_on(self)", "__init__(self, *_)"])
def test_an_endless_loop_is_stopped_at_its_line(save, monkeypatch, method):
    monkeypatch.setattr(watchdog, "SECONDS", 0.3)
    save(
        f"def {method}:",
        "    while True:",
        "        try: len('')",
        "        except Exception: pass",
        "    return super().__init__(*_)",
    )
    assert "is a loop endless? (mine.py, line " in problem()
