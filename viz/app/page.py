"""The page. Everything that a tab owns is made inside `Page`, so tabs share nothing."""

import base64
import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import solara

from upstream.inputs.errors import InputError

from .panel import Panel, describe_controls
from .session import Session
from .settings import (
    CONTROLS,
    DEFAULTS,
    SPEEDS,
    UPLOAD,
    Upload,
    from_query,
    in_our_words,
    read_settings,
    to_query,
)
from .tour import TOUR

STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Layout(children: list[Any]) -> Any:
    """In place of Solara's own frame."""
    return solara.Div(children=children)


@solara.component
def Page() -> None:
    """Settings on the left; buttons, the tour and the networks on the right."""
    router = solara.use_router()
    settings = solara.use_reactive(solara.use_memo(lambda: from_query(router.search), []))
    playing, set_playing = solara.use_state(False)
    step, set_step = solara.use_state(-1)
    upload: solara.Reactive[Upload | None] = solara.use_reactive(None)
    wanted = settings.value, upload.value
    setup, notes, errors = solara.use_memo(lambda: checked(*wanted), [wanted])
    session = solara.use_memo(lambda: Session(setup or read_settings(DEFAULTS)[0], set_playing), [])
    solara.use_effect(lambda: session.close, [])
    if setup:  # an impossible setting leaves the last good one playing
        session.load(setup)
    session.speed = next((one for one in SPEEDS if str(one) == settings.value["speed"]), 40)

    def change(**texts: str) -> None:
        settings.value = settings.value | texts

    def on_edit(edit: dict[str, Any]) -> None:
        if edit.get("name") in CONTROLS:
            change(**{edit["name"]: str(edit.get("text"))[:300]})

    def on_upload(file: dict[str, Any]) -> None:
        upload.value = Upload(str(file["name"])[:100], base64.b64decode(file["content"]))
        change(network=UPLOAD, columns="", layout="")

    def go_to(index: int) -> None:
        session.pause()
        set_step(index if index < len(TOUR) else -1)
        if index >= 0:
            settings.value = DEFAULTS | (TOUR[index].settings if index < len(TOUR) else {})
            session.reset()

    solara.Title("Upstream: pay it forward")
    solara.Style(STYLE)
    with solara.Div(classes=["upstream", "touring" if step >= 0 else "sandbox"]):
        with solara.Div(classes=["masthead"]):
            solara.HTML("h1", "Upstream")
            solara.HTML("p", "Help a neighbour, who may pass it on. When does that pay?")
            if step < 0:
                Button("Take the tour", lambda: go_to(0))
        with solara.Div(classes=["stage"]):
            Toolbar(session, playing, settings.value, change)
            if step >= 0:
                TourCard(step, session, go_to).key(f"step {step}")
            solara.Div(children=session.shown, classes=["views"])
        with solara.Div(classes=["settings"]):
            for note in notes:
                solara.Text(note, classes=["note"])
            Panel.element(
                controls=describe_controls(upload.value.name if upload.value else None),
                settings=settings.value,
                errors=errors,
                query=to_query(settings.value),
                on_edit=on_edit,
                on_upload=on_upload,
            )
            with solara.Div(classes=["buttons"]):
                Button("New seed", lambda: change(seed=str(secrets.randbelow(10**6))))
                with solara.FileDownload(
                    lambda: session.csv(), "upstream.csv", mime_type="text/csv"
                ):
                    Button("Download CSV", None)


def checked(
    settings: dict[str, str], upload: Upload | None = None
) -> tuple[Any, list[str], dict[str, str]]:
    """The setup, the warnings, and the message for the control at fault if there is one."""
    try:
        return *read_settings(settings, upload), {}
    except InputError as error:
        at_fault = str(error.name) if error.name in CONTROLS else "network"
        return None, [], {at_fault: in_our_words(str(error))}


@solara.component
def Button(label: str, action: Callable[[], None] | None, lit: bool = False) -> None:
    """A plain button, filled if it is `lit`."""
    solara.Button(label, on_click=action, classes=["lit"] if lit else [], depressed=True)


@solara.component
def Toolbar(session: Session, playing: bool, settings: dict[str, str], change: Any) -> None:
    """The buttons that drive a run."""
    comparing = settings["compare"] == "yes"
    with solara.Div(classes=["buttons"]):
        Button("Play", session.play, lit=not playing)
        Button("Pause", session.pause, lit=playing)
        Button("Step", session.step)
        Button("Reset", session.reset)
        Button("Follow one chain", session.follow)
        Button(
            "Stop comparing" if comparing else "Compare",
            lambda: change(compare="no" if comparing else "yes"),
        )
        with solara.Div(classes=["speed"]):
            solara.v.Slider(
                label="Speed",
                v_model=SPEEDS.index(session.speed),
                on_v_model=lambda index: change(speed=str(SPEEDS[index])),
                max=len(SPEEDS) - 1,
                hide_details=True,
                dense=True,
            )
            solara.Text(f"{session.speed} rounds/s")


@solara.component
def TourCard(index: int, session: Session, go_to: Callable[[int], None]) -> None:
    """A question; and once the reader has made a prediction, the run and its explanation."""
    step = TOUR[index]
    prediction, set_prediction = solara.use_state("")

    def predict(answer: str) -> None:
        set_prediction(answer)
        getattr(session, step.action)()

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
