"""The app without a browser: its settings, its session, its story and its tour."""

import io
import json
import time
from unittest.mock import ANY

import pandas as pd
import pytest

from upstream.inputs.errors import InputError
from upstream.model import UpstreamModel
from upstream.model.parameters import NAMES
from upstream.viz import NetworkView
from upstream.viz.app import timeline
from upstream.viz.app.controls import CONTROLS, DEFAULTS
from upstream.viz.app.session import Session
from upstream.viz.app.settings import from_query, read_settings, to_query
from upstream.viz.app.story import tell
from upstream.viz.app.tour import TOUR
from upstream.viz.app.variants import GALLERY


def setup_of(**texts):
    return read_settings(DEFAULTS | texts)[0]


def test_every_parameter_has_a_control():
    assert set(NAMES) - set(CONTROLS) == {
        "player_class",
        "scheduler_class",
        "average_from",
        "stop",
        "time",
        "window",
        "dwell",
        "no_tie",
        "nodes",
        "zealots",
        "evolve",
        "mutation_size",
        "changes",
        "measures",
    }


def test_a_link_holds_the_settings():
    settings = DEFAULTS | {"strategies": "GC,X:0.5:1", "seed": "77", "compare": "yes"}
    assert from_query(to_query(settings) + "&unknown=1") == settings


@pytest.mark.parametrize(
    ("texts", "control"),
    [
        ({"n": "2000000"}, "n"),
        ({"n": "5000", "k": "100"}, "k"),
        ({"n": "5000", "p": "0.999"}, "p"),
        ({"rounds": "1000000000"}, "rounds"),
        ({"k": "7"}, "k"),
        ({"seed": "x"}, "seed"),
        ({"network": "upload"}, "network"),
    ],
)
def test_a_bad_setting_names_its_control(texts, control):
    with pytest.raises(InputError) as caught:
        setup_of(**texts)
    assert caught.value.name == control


@pytest.mark.parametrize("control", ["network", "rival"])
def test_no_setting_can_name_a_file(tmp_path, control):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n2 3\n")
    with pytest.raises(InputError, match="unknown"):
        setup_of(compare="yes", **{control: str(path)})


@pytest.mark.parametrize("rule", ["deterministic", "imitation", "fermi", "fermi-one-way"])
def test_the_story_is_the_real_round(rule):
    told, plain = (UpstreamModel(n=60, b=4, updates=20, rule=rule, rng=3) for _ in range(2))
    told.record_events = True
    for _ in range(5):
        told.step()
        scenes = tell(told)
        plain.step()
        assert [one.strategy for one in told.players] == [one.strategy for one in plain.players]
        hops = [scene["arrow"] for scene in scenes if scene["before"] and scene["arrow"]]
        chain = [player.pos for player in told.events.chains[told.players[hops[0][0]]]]
        assert [hops[0][0], *(head for _, head in hops)] == chain[: len(hops) + 1]
        teacher, learner = (told.players[node] for node in scenes[-1]["arrow"])
        assert learner.strategy == teacher.played != learner.played


def test_play_waits_for_a_browser_that_has_gone():
    session = Session("speed=40")
    session.play()
    time.sleep(0.5)  # twenty rounds' worth
    session.close()
    assert session.playback.timeline.clock <= 2


def test_the_download_is_the_run_of_that_seed():
    session = Session("n=50&compare=yes")
    direct = UpstreamModel(n=50, b=4, rng=1)
    for _ in range(10):
        session.playback.step()
        direct.step()
    table = pd.read_csv(io.StringIO(session.csv())).set_index("network")
    assert list(table.index.unique()) == ["scale-free", "regular-random"]
    expected = direct.datacollector.get_model_vars_dataframe()
    pd.testing.assert_frame_equal(table.loc["scale-free"].reset_index(drop=True), expected)


def test_the_widget_paints_the_model():
    model = UpstreamModel(n=30, rng=1, start=["GC"] * 30)
    model.step()
    view = NetworkView(model)
    view._receive(None, {"paint": [0, 1, 99, "x"], "strategy": "CD"}, None)
    assert model.fractions["CD"] == 2 / 30
    assert model.running
    assert json.loads(view._frame["text"])["strategy"][:3] == [1, 1, 0]


@pytest.mark.statistical
@pytest.mark.parametrize("step", TOUR, ids=lambda step: step.title)
def test_what_the_tour_says_happens_in_most_seeds(step):
    outcomes = [step.try_seed(seed) for seed in range(1, 9)]
    assert outcomes[0], "seed 1 is the one that the tour shows"
    assert sum(outcomes) >= 6


def test_no_setting_can_name_code(tmp_path):
    (tmp_path / "idea.py").write_text("open(__file__ + '.ran', 'w')\ndef rule(player): pass")
    name = f"{tmp_path}/idea.py:rule"
    with pytest.raises(InputError, match="unknown rule"):
        setup_of(rule=name)
    with pytest.raises(InputError, match="unknown variant"):
        setup_of(variant=name)
    assert "left out" in Session(f"changes=1:rule:{name}").notes[0]
    assert setup_of(player_class=name, scheduler_class=name).sides[0].own_code == []
    assert not (tmp_path / "idea.py.ran").exists()


def play(session, rounds):
    """What the tab shows after each of so many more rounds."""
    shown = []
    for _ in range(rounds):
        session.playback.step()
        shown.append(seen(session))
    assert not session.playback.problem
    return shown


def seen(session):
    frames = [json.loads(view._frame["text"]) for view in session.playback.shown]
    return [frame | {"furthest": 0, "chains": 0} for frame in frames], session.settings


def paint(session, nodes, side=0):
    session.playback.views[side]._receive(None, {"paint": nodes, "strategy": "CD"}, None)


def test_a_change_acts_on_the_running_model():
    session = Session("n=60&mutation=0.1")
    play(session, 5)
    session.edit(p="0", b="3", rule="fermi")
    [frame], _ = play(session, 1)[0]
    assert frame["clock"] == 6
    assert sorted(frame["marks"]) == [[5, "b = 3"], [5, "fermi"], [5, "p = 0"]]
    assert max(frame["given"]) == 1
    assert sum(frame["payoff"]) == 2 * sum(frame["given"])
    session.edit(b="-1")
    assert (list(session.errors), session.playback.timeline.clock) == (["b"], 6)
    session.edit(b="2")
    session.reset()
    assert seen(session) == seen(Session("n=60&mutation=0.1&b=2&p=0&rule=fermi"))


@pytest.mark.parametrize("variant", ["original", *GALLERY])
@pytest.mark.slow
def test_the_timeline_and_the_address_repeat_the_run(variant, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_MOMENTS", 3)
    session = Session(f"n=30&k=4&updates=4&mutation=0.2&compare=yes&variant={variant}")
    paint(session, [0, 1])
    shown = [seen(session)]
    for change in (
        {"b": "2", "p": "0.5"},
        {"rule": "imitation"},
        {"mutation": "0"},
        {"mutation": "1"},
    ):
        shown += play(session, 16)
        session.edit(**change)
        paint(session, [2, 3, 4], side=1)
        shown[-1] = seen(session)
    assert len(session.playback.timeline.moments) <= 3
    for clock in (40, 3, 64, 0, 32, 17, 16):
        session.playback.seek(clock)
        assert seen(session) == shown[clock]
    assert play(session, 30) == shown[17:47]
    assert play(Session(session.address()[0]), 64) == shown[1:]


def test_painting_in_the_past_gives_another_ending():
    session = Session("n=60&updates=10")
    first = play(session, 30)
    session.playback.seek(10)
    paint(session, list(range(20)))
    other = play(session, 20)
    assert other[-1][0][0]["fractions"] != first[-1][0][0]["fractions"]
    assert play(Session(session.address()[0]), 30) == [*first[:9], ANY, *other]


@pytest.mark.parametrize(
    "changes", ["x", "1:n:5", "1:b:-1", "0:paint:0:XX:1", "0:paint:1:CD:1", "0:paint:0:CD:400"]
)
def test_bad_changes_in_an_address_are_named(changes):
    assert "left out" in Session(f"changes={changes}").notes[0]


@pytest.mark.wheel
def test_a_variant_is_compared_on_the_same_network_and_start():
    session = Session("n=50")
    session.edit(variant="aspiration")
    session.edit(compare="yes", **{"set.level": "7"})
    ours, original = (side.model for side in session.playback.timeline.sides)
    assert (ours.parameters.all_settings, original.parameters.rule) == (
        {"level": 7},
        "deterministic",
    )
    assert ours.network.digest == original.network.digest
    assert list(ours.driver.codes) == list(original.driver.codes)
    session.edit(**{"set.level": "high"})
    assert list(session.errors) == ["set.level"]


def test_an_endless_chain_ends_play_and_nothing_else(monkeypatch):
    monkeypatch.setattr("upstream.viz.app.side.MAX_HOPS", 100)
    session = Session("n=30&variant=returning&set.r=1")
    session.playback.step()
    assert "never end" in session.playback.problem
    session.edit(**{"set.r": "0.1"})
    play(session, 2)
