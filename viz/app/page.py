"""The page. Everything that a tab owns is made inside `Page`, so tabs share nothing."""

import base64
import itertools
import secrets
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import solara
import traitlets

from ..widget.static_data import scripts
from . import downloads
from .panel import Panel, Speed, describe_controls
from .session import EVERYTHING, Session
from .settings import Upload
from .tour import TOUR
from .variants import MENU

LEVELS = ("first-screen", "playing", "everything")  # as classes of the page
WATCH_SECONDS = 0.5
STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Layout(children: list[Any]) -> Any:
    """The page's frame, in place of Solara's own."""
    return solara.Div(children=children)


@solara.component
def Page() -> None:
    """Settings on the left; buttons, the tour and the networks on the right."""
    router = solara.use_router()
    version, set_version = solara.use_state(0)  # the session holds the state, and this follows it
    count = solara.use_memo(lambda: itertools.count(1), [])
    session = solara.use_memo(lambda: Session(router.search, lambda: set_version(next(count))), [])
    solara.use_effect(lambda: attend(session), [])
    settings, (query, shortfalls) = session.settings, session.address()
    controls = describe_controls(settings["variant"], session.uploads, settings, session.used)
    step, playback, level = session.tour_step, session.playback, session.level
    first = playback.timeline.first.sides[0]
    has_own_size = not isinstance(first.network, str) and settings["compare"] != "yes"

    def on_edit(edit: dict[str, Any]) -> None:
        name = str(edit.get("name"))
        if name == "everything":
            session.show_everything()
        elif any(one["name"] == name for one in controls):
            session.edit(bool(edit.get("continues")), **{name: str(edit.get("text"))[:300]})

    def on_upload(file: dict[str, Any]) -> None:
        upload = Upload(str(file["name"])[:100], base64.b64decode(file["content"]))
        session.receive(upload, "nodes" if file.get("control") == "nodes" else "network")

    solara.Title("Upstream: pay it forward")
    solara.Style(STYLE)
    with solara.Div(classes=["upstream", "touring" if step >= 0 else "sandbox", LEVELS[level]]):
        with solara.Div(classes=["masthead"]):
            solara.HTML("h1", "Upstream")
            solara.HTML("p", "Help a neighbour, who may pass it on. When does that pay?")
            with solara.Div(classes=["buttons"]):
                if step < 0:
                    Button("Take the tour", lambda: session.go_to(0)).key("tour")
                if step < 0 and level:
                    Button("New seed", lambda: session.edit(seed=str(secrets.randbelow(10**6))))
        with solara.Div(classes=["stage"]).key("stage"):
            comparing = len(playback.timeline.sides) > 1
            undoing = bool(playback.history), bool(playback.history.undone)
            if step < 0:
                Toolbar(session, level, playback.playing, undoing, comparing, playback.speed)
            for place, problem in enumerate((MENU.problem, session.playback.problem)):
                if problem:
                    solara.Text(problem, classes=["failure"]).key(f"problem {place}")
            if step >= 0:
                Tour(session, step, session.prediction, session.ending).key("tour")
            solara.Div(children=session.playback.shown, classes=["views"]).key("views")
            if session.repeats.shown and step < 0:
                RepeatCard(session, version).key("repeats")
        with solara.Div(classes=["settings"]):
            for note in (*session.notes, *shortfalls):
                solara.Text(note, classes=["note"]).key(note)
            Panel.element(
                controls=controls,
                settings=settings,
                errors=session.errors,
                fixed={"n": str(first.n), "k": str(first.k)} if has_own_size else {},
                query=query,
                on_edit=on_edit,
                on_upload=on_upload,
            ).key("panel")
            if level == EVERYTHING:
                Downloads(session, downloads.personal_data(playback)).key("downloads")


def attend(session: Session) -> Callable[[], None]:
    """Watch the user's files while the tab is open. Returns what closes the tab."""
    closed = threading.Event()

    def watch(known: int) -> None:
        while not closed.wait(WATCH_SECONDS):
            if (version := MENU.refresh()) != known:
                known = version
                session.reload()

    def close() -> None:
        closed.set()
        session.close()

    if MENU.addresses:
        threading.Thread(target=watch, args=(MENU.version,), daemon=True).start()
    return close


@solara.component
def Downloads(session: Session, personal: list[str]) -> None:
    """The run so far, as tables, a picture or a page. `personal` is what that page would tell."""
    files: list[tuple[str, str, Any]] = [
        ("CSV", "upstream.csv", downloads.csv),
        ("Players", "players.csv", downloads.players),
        ("GIF", "upstream.gif", downloads.gif),
        ("HTML", "upstream.html", downloads.html),
        *[("HTML without names", "anonymous.html", partial(downloads.html, anonymous=True))]
        * bool(personal),
    ]
    solara.Text("Download", style="font-weight: 600")
    with solara.Div(classes=["buttons"]):
        for label, name, make in files:
            kind = {"csv": "text/csv", "gif": "image/gif"}.get(name[-3:], "text/html")
            with solara.FileDownload(partial(make, session.playback), name, mime_type=kind).key(
                name
            ):
                named = {"aria-label": f"Download {label}"}
                solara.v.Btn(children=[label], depressed=True, attributes=named)
    if personal:
        solara.Text(f"The HTML file holds {' and '.join(personal)}.", classes=["about"])


@solara.component
def RepeatCard(session: Session, version: int) -> None:
    """The tally of many runs, and its buttons."""
    repeats = session.repeats

    def end(close: bool) -> None:
        repeats.cancel()
        repeats.shown = not close
        session.on_change()

    with solara.Div(classes=["repeats"]):
        solara.Div(children=[repeats.tally])
        with solara.Div(classes=["buttons"]):
            Button("Cancel" if repeats.busy else "Close", partial(end, not repeats.busy))


@solara.component
def Button(
    label: str, action: Callable[[], None] | None, lit: bool = False, idle: bool = False
) -> None:
    """A plain button, filled if it is `lit`. One that is `idle` looks so, and keeps the focus."""
    classes = ["lit"] * lit + ["idle"] * idle
    solara.Button(label, on_click=action, classes=classes, depressed=True)


@solara.component
def Toolbar(
    session: Session,
    level: int,
    playing: bool,
    undoing: tuple[bool, bool],
    comparing: bool,
    speed: int,
) -> None:
    """The buttons that drive a run. `undoing` says if there is anything to undo, and to redo."""
    playback = session.playback
    with solara.Div(classes=["buttons"]):
        Button("Play", session.play, lit=not playing)
        if level:
            Button("Pause", playback.pause, lit=playing)
            Button("Step", session.step)
            Button("Reset", session.reset)
        if level == EVERYTHING or (level and any(undoing)):
            Button("Undo", session.undo, idle=not undoing[0]).key("undo")
            Button("Redo", session.redo, idle=not undoing[1]).key("redo")
        if level:
            Button("Follow one chain", playback.follow).key("follow")
            Button("Repeat", session.repeat).key("repeat")
        if level == EVERYTHING:
            compare = partial(session.edit, compare="no" if comparing else "yes")
            Button("Stop comparing" if comparing else "Compare", compare).key("compare")
        if level:
            Speed.element(speed=speed, on_speed=lambda x: session.edit(speed=str(x))).key("speed")


class TourCard(anywidget.AnyWidget):
    """A question; and once the reader has made a prediction, the run and its explanation."""

    _esm = scripts("shapes.js") + Path(__file__).with_name("tour.js").read_text("utf-8")

    card = traitlets.Dict().tag(sync=True)


@solara.component
def Tour(session: Session, index: int, prediction: str, ending: str) -> None:
    """The card for one step. It tells the ending only once the run has come to it."""
    step, is_last = TOUR[index], index == len(TOUR) - 1
    card = {"step": index, "last": is_last, "answers": step.answers * (not prediction)}
    card |= {"title": f"{index + 1} of {len(TOUR)}: {step.title}", "element": step.element}
    said = f"You said “{prediction}”. {ending or 'Now watch.'}"
    element = TourCard.element(
        card=card | {"text": said if prediction else step.question, "over": bool(ending)}
    )

    def receive(_: Any, message: dict[str, Any], __: Any) -> None:
        if isinstance(message.get("go"), int) and message["go"] != session.tour_step:
            session.go_to(message["go"])
        elif session.tour_step >= 0:
            session.answer(str(message.get("answer")))

    solara.use_effect(lambda: solara.get_widget(element).on_msg(receive), [])
