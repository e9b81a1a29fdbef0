"""The app's questions are about the run on the screen, and a class's files keep what fits."""

import io
import json
import re
import time
from pathlib import Path

import pandas as pd
import pytest
from pasting import unquoted, words_of

from upstream.viz.app import downloads, watchdog
from upstream.viz.app.panel import describe_controls
from upstream.viz.app.session import Session
from upstream.viz.app.tour import TOUR
from upstream.viz.app.uploads import Upload
from upstream.viz.app.variants import GALLERY, MENU, range_of, settings_of

SMALL = "n=30&k=4&updates=6&rounds=40"
TIES = Upload("class.csv", b"from,to,day\nAnn,Bo,1\nBo,Cy,1\nCy,Di,2\nDi,Ed,2\nEd,Ann,3\n")
PUPILS = "name,grade,firm\nAnn,71,x\nBo,72,\nCy,73,\nDi,74,\nEd,75,\n"


def answer(session, **question):
    session.repeat({"runs": "4"} | question)
    while session.repeats.busy:
        time.sleep(0.05)
    assert not session.repeats.tally.problem
    return session.repeats.tally.data


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("link", "question", "part"),
    [
        ("b=1.2&changes=10:b:6;12:updates:", {}, "--change 10:b=6,12:updates=1"),
        ("evolve=p,q&mutation=0.3", {"against": "b", "values": "2,4"}, "--of p_mean"),
        (
            "variant=tiring",
            {"against": "set.patience", "values": "1:2:1", "outcome": "gini"},
            "=1,2",
        ),
        ("strategies=GC,CD,Pavlov&zealots=GC=0.1@hubs", {"against": "rule"}, ":Pavlov"),
        ("start=hubs", {"against": "n", "values": "20,40", "outcome": "rounds_played"}, "@hubs"),
        ("", {"against": "strategies"}, "--strategies GC,PO"),
    ],
)
def test_an_answer_is_what_its_command_and_its_study_play(upstream, link, question, part):
    data = answer(Session(f"{SMALL}&{link}"), **question)
    [side], ours = data["sides"], pd.read_csv(io.StringIO(data["table"]))
    assert part in unquoted(side["command"])
    Path("study.toml").write_text(side["config"])
    for command in (
        words_of(side["command"])[1:],
        ["sweep", "--config", "study.toml", "--out", "b"],
    ):
        assert upstream("", *command, "--workers", 1).exit_code == 0
        theirs = pd.read_csv(f"{command[-1]}/summary.csv")
        theirs = theirs[theirs.strategy == "GC"] if data["strategy"] else theirs
        for column in ("mean", "low", "high"):
            assert sorted(theirs[column]) == pytest.approx(sorted(ours[column]))


@pytest.mark.slow
def test_painting_is_said_to_be_left_out_and_a_refused_question_keeps_the_answer():
    session = Session(f"{SMALL}&changes=0:paint:0:CD:1.2")
    first = answer(session)
    assert first["leftOut"] == "These runs leave out your painting."
    session.repeat({"against": "n", "values": "50,99999"})
    tally = session.repeats.tally
    assert "5,000" in tally.problem and tally.data == first
    answer(session, outcome="gini")
    assert tally.before["sides"] == first["sides"]


def test_every_setting_of_the_gallery_has_a_range_that_holds():
    for code in (*map(MENU.code, GALLERY), MENU.classes()):
        for name, default in settings_of(code).items():
            assert range_of(code, name)[0] <= default <= range_of(code, name)[1]
    for link in ("variant=switching&set.reviews=100000000", "variant=returning&set.r=50"):
        assert list(Session(link).errors) == [link.partition("&")[2].partition("=")[0]]


def test_the_watchdog_guards_the_gallery_too_and_names_the_setting(monkeypatch):
    monkeypatch.setattr("upstream.viz.app.settings.range_of", lambda *_: None)
    session = Session("n=30&variant=switching&set.reviews=100000000")
    monkeypatch.setattr(watchdog, "SECONDS", 0.3)
    session.step()
    assert re.search("switching.py, line.*reviews = 100000000", session.playback.problem)


def captions(link):
    (session := Session(f"{SMALL}&{link}")).playback.play = lambda: None
    session.playback.follow()
    return " ".join(scene["caption"] for scene in session.playback.scenes)


def test_the_story_fits_the_variant():
    assert "gives most" in captions("variant=donation")
    assert "q = 1.00" in (text := captions("evolve=p,q&mutation=0.5")) and "CD" not in text


def test_a_finished_run_can_be_stepped_and_followed():
    session = Session("n=30&rounds=3&mutation=0.1")
    session.playback.play = lambda: None
    for _ in range(3):
        session.step()
    session.playback.follow()
    assert session.playback.scenes and session.playback.timeline.clock == 3
    session.playback.scenes.clear()
    session.step()
    assert session.playback.timeline.clock == 1


def test_redo_and_arrow_keys():
    session = Session(SMALL)
    session.step()
    for count in range(20):
        session.edit(count > 0, b=str(5 + count))
    session.go_to(0)
    session.go_to(-1)
    session.undo()
    assert session.settings["b"] == "4" and not session.playback.history
    session.redo()
    assert (session.settings["b"], session.playback.timeline.clock) == ("24", 1)


def test_clearing_the_traits_puts_mutation_back():
    for mutation in ("0", "0.2"):
        session = Session(f"{SMALL}&mutation={mutation}")
        session.edit(evolve="p")
        session.edit(evolve="")
        assert session.settings["mutation"] == mutation


def test_the_tour_tells_what_happened_and_only_afterwards():
    (session := Session("")).go_to(5)
    session.playback.play = lambda: None
    session.playback.timeline.paint(0, "CD", range(400))
    session.answer("Yes")
    assert session.ending == ""
    session.playback.step()
    assert "0% of the players. That is unusual" in session.ending
    assert session.ending.endswith(TOUR[5].outcome)


def with_class(pupils=PUPILS):
    session = Session("b=3")
    session.receive(TIES)
    session.receive(Upload("pupils.csv", pupils.encode()), "nodes")
    session.edit(zealots="firm", time="day")
    assert not session.errors
    return session


def test_a_new_upload_keeps_what_fits_and_says_what_does_not():
    session = with_class()
    before = session.settings
    session.receive(TIES)
    assert session.settings == before and "Set aside" not in str(session.notes)
    session.receive(Upload("pupils.csv", PUPILS.replace("firm", "fixed").encode()), "nodes")
    assert session.settings == before | {"zealots": ""} and "“Zealots” (firm)" in session.notes[0]
    session.receive(Upload("other.csv", b"from,to\nx,y\ny,z\n"))
    assert not session.errors and re.search("times.*day.*pupils.csv", session.notes[0])


def test_an_absent_pupil_gets_empty_cells():
    session = with_class(PUPILS.replace("Cy,73,\n", ""))
    assert "no row for 'Cy'" in " ".join(session.notes)
    table = pd.read_csv(io.StringIO(downloads.players(session.playback)))
    assert table.set_index("name").grade.fillna(0).to_dict()["Cy"] == 0 and table.grade[3] == 74


def test_no_setting_of_zealots_can_name_a_file(tmp_path):
    (file := tmp_path / "zealots.csv").write_text("name,strategy\nAnn,GC\n")
    (session := with_class()).edit(zealots=str(file))
    assert "has no column" in session.errors["zealots"]


def test_sheets_and_columns_are_menus():
    pytest.importorskip("python_calamine", exc_type=ImportError)  # which Wine cannot load
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        for name, rows in (("May", 4), ("June", 2)):
            pd.read_csv(io.BytesIO(TIES.data))[:rows].to_excel(writer, sheet_name=name, index=False)
    (session := Session("")).receive(Upload("class.xlsx", book.getvalue()))
    assert "choose one" in session.errors["sheet"]
    session.edit(sheet="June")
    controls = {
        x["name"]: x for x in describe_controls("original", session.uploads, session.settings)
    }
    assert not session.errors and session.playback.timeline.first.sides[0].n == 3
    assert [name for name, _ in controls["time"]["columns"]] == ["from", "to", "day"]


@pytest.mark.parametrize(
    ("data", "kind"), [(b"%PDF-1.4\n1 0 obj", "PDF"), (b"\xff\xd8\xff\xe0", "picture")]
)
def test_a_picture_or_a_pdf_is_called_that(data, kind):
    for control in ("network", "nodes"):
        (session := Session("n=20")).receive(Upload("scan", data), control)
        assert f"it is a {kind}" in session.errors[control]


def test_the_replay_holds_only_what_is_on_the_screen():
    def held(**more):
        text = downloads.html(session.playback, **more)
        return json.loads(re.search(r'id="runs">(.*?)</script>', text)[1])[0], text

    session = with_class()
    assert held()[0]["table"] == {} and held()[0]["holds"] == ["the players' names"]
    session.edit(colour="grade")
    assert (
        list(held()[0]["table"]) == ["grade"]
        and "grade" in downloads.personal_data(session.playback)[1]
    )
    run, text = held(anonymous=True)
    assert not re.search("Ann|grade|class.csv", text) and len(run["ties"]["edges"]) == 5


def test_the_gif_leaves_out_names_that_its_font_lacks():
    (session := Session("")).receive(Upload("名簿.csv", "from,to\n太郎,Zoë\nZoë,علي\n".encode()))
    assert downloads.gif(session.playback).startswith(b"GIF")  # A missing letter would warn.


def test_a_reputation_shows_on_hover():
    (session := Session(f"{SMALL}&variant=reputation")).step()
    session.step()
    assert max(map(float, json.loads(session.playback.views[0]._columns)["reputation"])) > 0
