"""The page. Everything that a tab owns is made inside `Page`, so tabs share nothing."""

import base64
import itertools
import secrets
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import solara

from .controls import CONTROLS, DEFAULTS, SET, SPEEDS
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
    step, set_step = solara.use_state(-1)
    count = solara.use_memo(lambda: itertools.count(1), [])
    session = solara.use_memo(lambda: Session(router.search, lambda: set_version(next(count))), [])
    solara.use_effect(lambda: attend(session), [])
    settings, (query, shortfalls) = session.settings, session.address()
    controls = describe_controls(
        settings["variant"], session.upload.name if session.upload else None
    )

    def on_edit(edit: dict[str, Any]) -> None:
        name = str(edit.get("name"))
        if name in CONTROLS or (name.startswith(SET) and any(x["name"] == name for x in controls)):
            session.edit(**{name: str(edit.get("text"))[:300]})

    def on_upload(file: dict[str, Any]) -> None:
        session.receive(Upload(str(file["name"])[:100], base64.b64decode(file["content"])))

    def go_to(index: int) -> None:
        session.playback.pause()
        set_step(index if index < len(TOUR) else -1)
        if index >= 0:
            session.begin(DEFAULTS | TOUR[index].settings if index < len(TOUR) else MENU.defaults)

    solara.Title("Upstream: pay it forward")
    solara.Style(STYLE)
    with solara.Div(classes=["upstream", "touring" if step >= 0 else "sandbox"]):
        with solara.Div(classes=["masthead"]):
            solara.HTML("h1", "Upstream")
            solara.HTML("p", "Help a neighbour, who may pass it on. When does that pay?")
            with solara.Div(classes=["buttons"]):
                if step < 0:
                    Button("Take the tour", lambda: go_to(0)).key("tour")
                Button("New seed", lambda: session.edit(seed=str(secrets.randbelow(10**6))))
        with solara.Div(classes=["stage"]).key("stage"):
            Toolbar(session, session.playback.playing, settings["compare"], settings["speed"])
            for place, problem in enumerate((MENU.problem, session.playback.problem)):
                if problem:
                    solara.Text(problem, classes=["failure"]).key(f"problem {place}")
            if step >= 0:
                TourCard(step, session, go_to).key(f"step {step}")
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
                getattr(session, kind), f"upstream.{kind}", mime_type=mime_type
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
def Button(label: str, action: Callable[[], None] | None, lit: bool = False) -> None:
    """A plain button, filled if it is `lit`."""
    solara.Button(label, on_click=action, classes=["lit"] if lit else [], depressed=True)


@solara.component
def Toolbar(session: Session, playing: bool, compare: str, speed: str) -> None:
    """The buttons that drive a run."""
    comparing, playback = compare == "yes", session.playback
    with solara.Div(classes=["buttons"]):
        Button("Play", session.play, lit=not playing)
        Button("Pause", playback.pause, lit=playing)
        Button("Step", playback.step)
        Button("Reset", session.reset)
        Button("Follow one chain", playback.follow)
        Button(
            "Stop comparing" if comparing else "Compare",
            lambda: session.edit(compare="no" if comparing else "yes"),
        )
        Button("Repeat", partial(session.repeat, False))
        with solara.Div(classes=["speed"]):
            solara.v.Slider(
                label="Speed",
                v_model=SPEEDS.index(int(speed)),
                on_v_model=lambda index: session.edit(speed=str(SPEEDS[index])),
                max=len(SPEEDS) - 1,
                hide_details=True,
                dense=True,
            )
            solara.Text(f"{speed} rounds/s")


@solara.component
def TourCard(index: int, session: Session, go_to: Callable[[int], None]) -> None:
    """A question; and once the reader has made a prediction, the run and its explanation."""
    step = TOUR[index]
    prediction, set_prediction = solara.use_state("")

    def predict(answer: str) -> None:
        set_prediction(answer)
        (session.play if step.action == "play" else getattr(session.playback, step.action))()

    with solara.Div(classes=["tour"]):
        with solara.Div():
            solara.Text(f"{index + 1} of {len(TOUR)}: {step.title}. ", classes=["title"])
            solara.Text(
                f"(You said “{prediction}”.) {step.outcome}" if prediction else step.question
            )
        with solara.Div(classes=["buttons"]):
            for answer in () if prediction else step.answers:
                Button(answer, partial(predict, answer), lit=True).key(answer)
            last = index == len(TOUR) - 1
            Button("To the sandbox" if last else "Next", lambda: go_to(index + 1), bool(prediction))
            if index:
                Button("Back", lambda: go_to(index - 1))
            Button("Leave the tour", lambda: go_to(-1))
