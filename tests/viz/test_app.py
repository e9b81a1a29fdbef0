"""The app without a browser: its settings, its session, its story and its tour."""

import io
import time

import pandas as pd
import pytest

from upstream.inputs.errors import InputError
from upstream.model import UpstreamModel
from upstream.model.parameters import NAMES
from upstream.viz import NetworkView
from upstream.viz.app.session import Session
from upstream.viz.app.settings import CONTROLS, DEFAULTS, from_query, read_settings, to_query
from upstream.viz.app.story import play_and_tell
from upstream.viz.app.tour import TOUR


def setup_of(**texts):
    return read_settings(DEFAULTS | texts)[0]


def test_every_parameter_has_a_control():
    assert set(NAMES) - set(CONTROLS) == {"player_class", "scheduler_class", "average_from"}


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
    for _ in range(5):
        scenes = play_and_tell(told)
        plain.step()
        assert [one.strategy for one in told.players] == [one.strategy for one in plain.players]
        hops = [scene["arrow"] for scene in scenes if scene["before"] and scene["arrow"]]
        chain = [player.pos for player in told.events.chains[told.players[hops[0][0]]]]
        assert [hops[0][0], *(head for _, head in hops)] == chain[: len(hops) + 1]
        teacher, learner = (told.players[node] for node in scenes[-1]["arrow"])
        assert learner.strategy == teacher.played != learner.played


def test_play_waits_for_a_browser_that_has_gone():
    session = Session(setup_of(), lambda playing: None)
    session.speed = 60
    session.play()
    time.sleep(0.5)  # thirty rounds' worth
    session.close()
    assert session.models[0].round <= 2


def test_the_download_is_the_run_of_that_seed():
    session = Session(setup_of(n="50", compare="yes"), lambda playing: None)
    direct = UpstreamModel(n=50, b=4, rng=1)
    for _ in range(10):
        session.step()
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
    assert view._frame["strategy"][:3] == [1, 1, 0]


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
    assert setup_of(player_class=name, scheduler_class=name).sides[0].own_code == []
    assert not (tmp_path / "idea.py.ran").exists()
