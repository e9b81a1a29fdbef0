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
from .controls import CONTROLS, SET, SPEEDS
from .panel import Panel, describe_controls
from .session import Session
from .settings import Upload
from .tour import TOUR
from .variants import MENU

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
    controls = describe_controls(settings["variant"], session.playback.timeline.uploads)
    step, playback = session.tour_step, session.playback

    def on_edit(edit: dict[str, Any]) -> None:
        name = str(edit.get("name"))
        if name in CONTROLS or (name.startswith(SET) and any(x["name"] == name for x in controls)):
            session.edit(**{name: str(edit.get("text"))[:300]})

    def on_upload(file: dict[str, Any]) -> None:
        upload = Upload(str(file["name"])[:100], base64.b64decode(file["content"]))
        session.receive(upload, "nodes" if file.get("control") == "nodes" else "network")

    solara.Title("Upstream: pay it forward")
    solara.Style(STYLE)
    with solara.Div(classes=["upstream", "touring" if step >= 0 else "sandbox"]):
        with solara.Div(classes=["masthead"]):
            solara.HTML("h1", "Upstream")
            solara.HTML("p", "Help a neighbour, who may pass it on. When does that pay?")
            with solara.Div(classes=["buttons"]):
                if step < 0:
                    Button("Take the tour", lambda: session.go_to(0)).key("tour")
                Button("New seed", lambda: session.edit(seed=str(secrets.randbelow(10**6))))
        with solara.Div(classes=["stage"]).key("stage"):
            comparing = len(playback.timeline.sides) > 1
            Toolbar(session, playback.playing, bool(playback.history), comparing, playback.speed)
            for place, problem in enumerate((MENU.problem, session.playback.problem)):
                if problem:
                    solara.Text(problem, classes=["failure"]).key(f"problem {place}")
            if step >= 0:
                Tour(step, session).key("tour")
            solara.Div(children=session.playback.shown, classes=["views"]).key("views")
            if session.repeats.shown:
                RepeatCard(session, version).key("repeats")
        with solara.Div(classes=["settings"]):
            for note in (*session.notes, *shortfalls):
                solara.Text(note, classes=["note"]).key(note)
            Panel.element(
                controls=controls,
                settings=settings,
                errors=session.errors,
                query=query,
                on_edit=on_edit,
                on_upload=on_upload,
            ).key("panel")
            Downloads(session).key("downloads")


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
def Downloads(session: Session) -> None:
    """The run so far, as a table, a picture or a page."""
    with solara.Div(classes=["buttons"]):
        solara.Text("Download", style="font-weight: 600")
        for kind, mime_type in (("csv", "text/csv"), ("gif", "image/gif"), ("html", "text/html")):
            with solara.FileDownload(
                partial(getattr(downloads, kind), session.playback),
                f"upstream.{kind}",
                mime_type=mime_type,
            ):
                named = {"aria-label": f"Download {kind.upper()}"}
                solara.v.Btn(children=[kind.upper()], depressed=True, attributes=named)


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
            Button("Endings", partial(session.repeat, False), lit=not repeats.against_b)
            Button("Against b", partial(session.repeat, True), lit=repeats.against_b)
            Button("Cancel" if repeats.busy else "Close", partial(end, not repeats.busy))


@solara.component
def Button(
    label: str, action: Callable[[], None] | None, lit: bool = False, idle: bool = False
) -> None:
    """A plain button, filled if it is `lit`. One that is `idle` looks so, and keeps the focus."""
    classes = ["lit"] * lit + ["idle"] * idle
    solara.Button(label, on_click=action, classes=classes, depressed=True)


@solara.component
def Toolbar(session: Session, playing: bool, can_undo: bool, comparing: bool, speed: int) -> None:
    """The buttons that drive a run."""
    playback = session.playback
    with solara.Div(classes=["buttons"]):
        Button("Play", session.play, lit=not playing)
        Button("Pause", playback.pause, lit=playing)
        Button("Step", playback.step)
        Button("Reset", session.reset)
        Button("Undo", session.undo, idle=not can_undo)
        Button("Follow one chain", playback.follow)
        Button(
            "Stop comparing" if comparing else "Compare",
            lambda: session.edit(compare="no" if comparing else "yes"),
        )
        Button("Repeat", partial(session.repeat, False))
        with solara.Div(classes=["speed"]):
            solara.v.Slider(
                label="Speed",
                v_model=SPEEDS.index(speed),
                on_v_model=lambda index: session.edit(speed=str(SPEEDS[index])),
                max=len(SPEEDS) - 1,
                hide_details=True,
                dense=True,
            )
            solara.Text(f"{speed} rounds/s")


class TourCard(anywidget.AnyWidget):
    """A question; and once the reader has made a prediction, the run and its explanation."""

    _esm = scripts("shapes.js") + Path(__file__).with_name("tour.js").read_text("utf-8")

    card = traitlets.Dict().tag(sync=True)


@solara.component
def Tour(index: int, session: Session) -> None:
    """The card for one step."""
    step = TOUR[index]
    (answered, prediction), set_answer = solara.use_state((-1, ""))
    is_open = answered != index
    card = {"step": index, "last": index == len(TOUR) - 1, "answers": step.answers * is_open}
    card["title"] = f"{index + 1} of {len(TOUR)}: {step.title}"
    card["text"] = step.question if is_open else f"(You said “{prediction}”.) {step.outcome}"
    element = TourCard.element(card=card)

    def receive(_: Any, message: dict[str, Any], __: Any) -> None:
        now = session.tour_step
        if isinstance(message.get("go"), int) and message["go"] != now:
            set_answer((-1, ""))
            session.go_to(message["go"])
        elif message.get("answer") in TOUR[now].answers:
            set_answer((now, message["answer"]))
            action = TOUR[now].action
            (session.play if action == "play" else getattr(session.playback, action))()

    solara.use_effect(lambda: solara.get_widget(element).on_msg(receive), [])
