"""The app without a browser: its settings, its session, its story and its tour."""

import io
import json
import re
import time
from pathlib import Path
from unittest.mock import ANY

import pandas as pd
import pytest

from upstream.inputs.errors import InputError
from upstream.model import UpstreamModel, simulate
from upstream.model.parameters import NAMES
from upstream.viz import NetworkView, save_replay
from upstream.viz.app import downloads, timeline
from upstream.viz.app.controls import CONTROLS, DEFAULTS
from upstream.viz.app.panel import describe_controls
from upstream.viz.app.session import Session
from upstream.viz.app.settings import Upload, from_query, read_settings, to_query
from upstream.viz.app.story import tell
from upstream.viz.app.tour import TOUR
from upstream.viz.app.variants import GALLERY
from upstream.viz.replay import saving


def setup_of(**texts):
    return read_settings(DEFAULTS | texts)[0]


def test_every_parameter_has_a_control():
    assert set(NAMES) - set(CONTROLS) == {
        "player_class",
        "scheduler_class",
        "agent_reporters",
        "average_from",
        "stop",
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
        ({"nodes": "upload"}, "nodes"),
        ({"nodes": "examples/club-members.csv"}, "nodes"),
        ({"n": "5000", "evolve": "p=0:0.999", "mutation": "0.1"}, "evolve"),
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
    table = pd.read_csv(io.StringIO(downloads.csv(session.playback))).set_index("network")
    assert list(table.index.unique()) == ["scale-free", "regular-random"]
    expected = direct.datacollector.get_model_vars_dataframe()
    assert table["round"].iloc[0] == 0
    pd.testing.assert_frame_equal(table.loc["scale-free"][1:].reset_index(drop=True), expected)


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
    for strategies in (f"GC,{name}", "GC,os:getcwd"):
        with pytest.raises(InputError, match="unknown strategy"):
            setup_of(strategies=strategies)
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
    parts = ((x._frame["text"], x._ties, x._columns) for x in session.playback.shown)
    frames = [json.loads(frame) | {"rest": rest} for frame, *rest in parts]
    return [frame | {"furthest": 0, "chains": 0, "ahead": 0} for frame in frames], session.settings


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
    assert seen(session) == seen(Session("n=60&mutation=0.1"))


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
    assert re.search("never end.*returning.py, line.*setting r = 1", session.playback.problem)
    session.edit(**{"set.r": "0.1"})
    play(session, 2)


def upload(name):
    return Upload(name, (Path(__file__).parents[2] / "examples" / name).read_bytes())


def contacts():
    session = Session("mutation=0.1&updates=3")
    session.edit(time="when", window="1d", dwell="2", weighted="true")
    session.receive(upload("club-meetings.csv"))
    assert not session.errors
    return session


@pytest.mark.parametrize(
    "query", ["evolve=p,q&plot=gini", "variant=returning&evolve=q,r=0:0.9", "variant=switching", ""]
)
def test_going_back_restores_traits_ties_and_slices(query):
    session = Session(f"n=30&k=4&updates=9&mutation=0.3&{query}") if query else contacts()
    shown = [seen(session), *play(session, 40)]
    assert shown[19][0][0]["rest"] != shown[16][0][0]["rest"]
    for clock in (33, 16, 0, 19):
        session.playback.seek(clock)
        assert seen(session) == shown[clock]
    assert play(session, 21) == shown[20:]


ACTIONS = {
    "reset": lambda session: session.reset(),
    "another network": lambda session: session.edit(network="cycle"),
    "an upload": lambda session: session.receive(upload("club.csv")),
    "a change": lambda session: session.edit(b="9"),
    "painting": lambda session: paint(session, list(range(30))),
    "the tour": lambda session: (session.go_to(0), session.go_to(1)),
}


@pytest.mark.parametrize("action", ACTIONS)
def test_undo_brings_back_the_run_and_its_future(action):
    session = Session("n=40&updates=5&mutation=0.1")
    play(session, 20)
    session.edit(b="2")
    shown = [seen(session), *play(session, 15)]
    session.playback.seek(10)
    before = seen(session), session.address()
    ACTIONS[action](session)
    play(session, 3)
    assert session.address() != before[1]
    session.undo()
    assert (seen(session), session.address(), session.tour_step) == (*before, -1)
    assert play(session, 25)[9:] == shown


def test_many_small_edits_do_not_push_a_played_run_out_of_the_history():
    session = Session("n=40")
    before = play(session, 5)[-1]
    for seed in range(2, 30):
        session.edit(seed=str(seed))
    while session.playback.history:
        session.undo()
    assert seen(session) == before


@pytest.mark.parametrize(
    "refused",
    [
        lambda session: session.edit(b="4,5"),
        lambda session: session.edit(evolve="nothing"),
        lambda session: session.receive(Upload("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(99))),
        lambda session: session.receive(Upload("other.csv", b"id,age\nx,1\ny,2\n"), "nodes"),
    ],
)
def test_refused_input_leaves_everything_as_it_was(refused):
    session = Session("mutation=0.1")
    session.receive(upload("club.csv"))
    play(session, 3)
    session.edit(b="2")
    before = seen(session)[0], session.address()
    refused(session)
    assert session.errors
    assert (seen(session)[0], session.address()) == before
    session.edit(c="0.5")
    assert (session.errors, session.playback.timeline.texts) == ({}, {"b": "2", "c": "0.5"})
    session.reset()
    assert seen(session)[0][0]["title"] == "club.csv"


def test_a_link_waits_for_its_two_files():
    first = Session("mutation=0.1")
    first.receive(upload("club-members.csv"), "nodes")  # refused until its network has come
    first.receive(upload("club.csv"))
    play(first, 2)
    first.edit(b="2")
    other = Session(query := first.address()[0])
    assert "nodes=upload" in query
    for name, control in (("club.csv", "network"), ("club-members.csv", "nodes")):
        assert (other.address()[0], bool(other.errors)) == (query, True)
        other.receive(upload(name), control)
    assert play(other, 6)[2:] == play(first, 4)


def test_a_change_leaves_the_accounts_of_the_round_already_played():
    session = Session("n=40")
    [before], _ = play(session, 16)[-1]
    session.edit(b="9", payoff="average")
    paint(session, [0])
    for _ in range(2):
        [after], _ = seen(session)
        assert (after["payoff"], after["average"]) == (before["payoff"], False)
        play(session, 1)
        session.playback.seek(16)


def test_the_table_has_round_0_and_the_last_painting():
    session = Session("n=40&start=hubs")
    play(session, 2)
    paint(session, list(range(40)))
    table = pd.read_csv(io.StringIO(downloads.csv(session.playback)))
    assert table["round"].tolist() == [0, 1, 2]
    assert (table["GC"][0], table["CD"][2]) == (0.05, 1)


def test_a_measure_chosen_late_is_that_of_the_model_and_leaves_the_run_alone():
    session = Session("n=40&mutation=0.1")
    play(session, 20)
    session.edit(plot="assortment")
    play(session, 2)
    model = UpstreamModel(n=40, b=4, mutation=0.1, rounds=22, measures="assortment", rng=1)
    model.run_model()
    table = pd.read_csv(io.StringIO(downloads.csv(session.playback)))
    expected = model.datacollector.get_model_vars_dataframe()["assortment"]
    assert table["assortment"][1:].tolist() == pytest.approx(expected.tolist())


def test_a_replaced_rule_takes_its_label_along():
    session = Session("n=30&variant=conformity")
    assert play(session, 1)[0][0][0]["title"] == "scale-free, conformity"
    session.edit(rule="fermi")
    assert seen(session)[0][0]["title"] == "scale-free"


def test_every_variant_and_setting_says_what_it_does():
    sentences = set()
    for variant in GALLERY:
        about = {one["name"]: one["about"] for one in describe_controls(variant, {})}
        assert all(text.endswith(".") and "of the variant" not in text for text in about.values())
        sentences.add(about["variant"])
    assert len(sentences) == len(GALLERY)


@pytest.mark.parametrize("more", ["", "--runs 2 --measure gini"])
def test_the_command_records_its_replay_while_it_plays(upstream, monkeypatch, more):
    line = f"run --n 40 --mutation 0.2 --rounds 30 --seed 1 {more} --replay"
    with monkeypatch.context() as patch:
        patch.setattr(saving, "_played_again", None)
        assert upstream(f"{line} once.html").exit_code == 0
    measures = "gini" if more else None
    save_replay(simulate(n=40, mutation=0.2, rounds=30, seed=1, measures=measures), "again.html")
    assert Path("once.html").read_text("utf-8") == Path("again.html").read_text("utf-8")
