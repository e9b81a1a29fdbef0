"""One tab: its run, and the input that is not in effect since something is wrong with it.

Input is checked, and its run is built, before anything is replaced. What is replaced goes to the
playback's history, from where Undo brings it back.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any
from urllib.parse import parse_qsl

from upstream.inputs.errors import InputError
from upstream.networks.own import How

from .changes import PAINT, Change, read_changes, write_changes
from .controls import (
    CONTROLS,
    DEFAULTS,
    LIVE,
    LOOKS,
    READING,
    SET,
    SHEETS,
    SPEEDS,
    UPLOAD,
    in_our_words,
)
from .memory import release_soon
from .mistakes import USER_ERRORS, explain
from .playback import Playback
from .repeats import Repeats
from .settings import Upload, Uploads, from_query, read_settings, to_query, used_by, with_variant
from .timeline import Timeline
from .tour import TOUR
from .variants import MENU, YOURS
from .watchdog import watching

OF_TABLE, OF_NETWORK = ("nodes", "nodes_sheet"), (*READING, "sheet", "weighted")
OF_READING = (*How._fields, *SHEETS.values())  # what may make a file fit that was refused
FIRST_SCREEN, PLAYING, EVERYTHING = range(3)  # how much of the page is shown


@dataclass(frozen=True)
class Draft:
    """Input. Once refused, it waits for the edit that may put it right."""

    typed: dict[str, str] = field(default_factory=dict)
    implied: dict[str, str] = field(default_factory=dict)  # by the typed texts or the uploads
    uploads: Uploads = field(default_factory=dict)
    link: str | None = None  # the query of an address, whose settings and changes are the basis

    def followed_by(self, new: "Draft") -> "Draft":
        """Merge in a later request. Another network or table supersedes one that was refused."""
        if self.link is None and self.uploads.keys() & {*new.typed, *new.uploads}:
            return new
        typed = {name: text for name, text in self.typed.items() if name not in new.implied}
        implied, uploads = new.implied | self.implied, self.uploads | new.uploads
        return Draft(typed | new.typed, implied, uploads, self.link)


class Session:
    """One tab's settings and run. `on_change` is called whenever the page should be redrawn."""

    def __init__(self, query: str | None, on_change: Callable[[], None] = lambda: None) -> None:
        self._redraw: Callable[[], None] = lambda: None
        self.draft, self.errors = Draft(), dict[str, str]()  # errors are by control
        self.repeats = Repeats(self.repeat)
        self.tour_step = -1  # outside the tour
        self._before_tour: Timeline | None = None
        self.prediction, self._ending = "", ""  # the reader's in this step, and what came of it
        self.used, self._dropped = used_by(query), ""
        self._level = EVERYTHING if self.used - {"b"} else FIRST_SCREEN
        self._mutation_without_traits = DEFAULTS["mutation"]
        linked = from_query(query)
        try:
            timeline = _new_timeline(linked, {}, _changes_in(query or ""))
        except USER_ERRORS as error:  # an impossible setting leaves a possible one playing
            self._refuse(Draft(link=query or ""), error)
            timeline = _new_timeline(DEFAULTS, {}, [])
        self.playback = Playback(timeline, lambda: None)
        self._set_looks({name: linked[name] for name in LOOKS if linked[name]})
        self.playback.on_change, self._redraw = self.on_change, on_change

    @property
    def in_effect(self) -> dict[str, str]:
        """The settings of the run, at the round that is shown."""
        return self.playback.timeline.settings | self.playback.timeline.texts

    @property
    def settings(self) -> dict[str, str]:
        """The settings as the controls show them."""
        return self._basis(self.draft) | self.draft.typed | self._looks

    @property
    def level(self) -> int:
        """A newcomer first sees few controls. More come with the first round, and all stay."""
        if self.tour_step < 0 and (self.playback.playing or self.playback.timeline.furthest):
            self._level = max(self._level, PLAYING)
        return self._level

    def show_everything(self) -> None:
        """The reader has asked for more settings."""
        self._level = EVERYTHING
        self.on_change()

    @property
    def uploads(self) -> Uploads:
        """The files of the run, or those that wait to replace them."""
        return self.playback.timeline.uploads | self.draft.uploads

    @property
    def notes(self) -> list[str]:
        """What the reader should know about the run."""
        timeline = self.playback.timeline
        notes = [*filter(None, [self._dropped]), *timeline.notes]
        if timeline.setup.lacks_its_rule(0):
            notes.append(f"The variant's own rule is not in use: see “{CONTROLS['rule'].label}”.")
        code = timeline.first.sides[0].code_by_role().values()
        if timeline.settings["variant"] == YOURS and not set(code) <= set(MENU.own.values()):
            notes.append("This run plays an earlier version of your file.")
        return notes

    def on_change(self) -> None:
        """Something that the page shows has changed."""
        if self.repeats.shown:
            self.repeats.compare(self.playback.timeline)
        self._redraw()

    def address(self) -> tuple[str, list[str]]:
        """The query that repeats the run from round 0, and a note if it falls short."""
        if self.draft.link is not None:
            return self.draft.link, []
        timeline = self.playback.timeline
        text, left_out = write_changes(timeline.changes)
        notes = (
            [f"The address is full: it repeats this run only to round {left_out.clock}."]
            if left_out
            else []
        )
        return to_query(timeline.settings | self._looks | {"changes": text}), notes

    def edit(self, continues: bool = False, /, **texts: str) -> None:
        """Some settings act on the running model. The others begin a new run.

        An edit that `continues` the last one, as a held arrow key does, is undone along with it.
        """
        self._set_looks({name: texts.pop(name) for name in LOOKS if name in texts})
        now, implied = self.settings, dict[str, str]()
        if "variant" in texts:
            implied |= with_variant(texts["variant"], now)
        had_traits, has_traits = (bool(x["evolve"].strip()) for x in (self.in_effect, now | texts))
        if "evolve" in texts and has_traits and not had_traits:
            self._mutation_without_traits = self.in_effect["mutation"]
        if "evolve" in texts and has_traits and not now["mutation"].strip("0. "):
            implied["mutation"] = "0.01"
        elif "evolve" in texts and had_traits and not has_traits:
            implied["mutation"] = self._mutation_without_traits
        dropped: dict[str, str] = {}
        if texts.keys() & {"network", "nodes", "sheet", "nodes_sheet"}:
            dropped = self._no_longer_fitting(now | implied | texts, self.uploads, {*texts})
        if texts:
            self._offer(Draft(texts, implied | dropped), undoable=not continues)
            self._say_dropped(dropped, now)
        self.on_change()

    def receive(self, upload: Upload, control: str = "network") -> None:
        """Take an uploaded network or table of nodes, which an address may be waiting for."""
        implied, now, dropped = {control: UPLOAD}, self.settings, {}
        if self.draft.link is not None and UPLOAD in now.values():
            implied = {}
        else:
            kept = set(OF_TABLE[:1] if control == "nodes" else ())
            if control == "nodes" or "network" not in self.playback.timeline.uploads:
                kept |= set(OF_NETWORK)  # They are still true, or were typed for this very file.
            waiting = self.draft.implied | implied
            dropped = self._no_longer_fitting(now | waiting, self.uploads | {control: upload}, kept)
        self._offer(Draft({}, implied | dropped, {control: upload}))
        self._say_dropped(dropped, now)
        self.on_change()

    def _no_longer_fitting(
        self, settings: dict[str, str], uploads: Uploads, kept: set[str]
    ) -> dict[str, str]:
        """The fewest settings about the old files that must go for the new ones to play."""
        table = ["nodes_sheet", "nodes"] + ["zealots"] * ("=" not in settings["zealots"])
        given = [x for x in (*table, *OF_NETWORK) if x not in kept and settings[x] != DEFAULTS[x]]
        for count in range(len(given) + 1):
            for names in combinations(given[::-1], count):
                with suppress(*USER_ERRORS):
                    read_settings(settings | (dropped := {x: DEFAULTS[x] for x in names}), uploads)
                    return dropped
        return {name: DEFAULTS[name] for name in given if name in OF_NETWORK}

    def _say_dropped(self, dropped: dict[str, str], before: dict[str, str]) -> None:
        was = before | {x: one.name for x, one in self.uploads.items() if x == "nodes"}
        words = ", ".join(f"“{CONTROLS[name].label}” ({was[name]})" for name in dropped)
        is_applied = words and not self.errors
        self._dropped = f"Set aside, since it no longer fits: {words}." if is_applied else ""

    def reset(self) -> None:
        """Back to round 0, paused, with the run's first settings and no changes."""
        self.playback.pause()
        self._begin_again([])

    def reload(self) -> None:
        """After the user's code was saved, play the same run and changes again from round 0."""
        settings = self.settings
        is_used = settings["variant"] == YOURS or settings["plot"] in MENU.measures
        if not MENU.problem and (is_used or MENU.own_strategies):
            if self.draft.link is not None or "variant" in self.draft.typed:
                self._offer(Draft())  # the last version may have kept it from starting
            else:
                self._begin_again(self.playback.timeline.changes)
            if not self.errors:
                self.playback.play()
        self.on_change()

    def play(self) -> None:
        """Play on. A finished run plays again, with its changes."""
        if not (self.playback.scenes or self.playback.timeline.running):
            self.playback.seek(0)
        self.playback.play()

    def step(self) -> None:
        """One round. A finished run begins again, as with Play."""
        if not (self.playback.scenes or self.playback.timeline.running):
            self.playback.seek(0)
        self.playback.step()

    def undo(self) -> None:
        """Bring back the run as it was before the latest change."""
        if history := self.playback.history:
            self._return_to(history.undo)

    def redo(self) -> None:
        """Take back the latest Undo."""
        if self.playback.history.undone:
            self._return_to(self.playback.history.redo)

    def _return_to(self, exchange: Callable[[Timeline], Timeline]) -> None:
        self.playback.pause()
        with self.playback.lock:
            other = exchange(self.playback.timeline)
            self.draft, self.errors, self._dropped = Draft(), {}, ""
            if other is self._before_tour:
                self._set_step(-1)
            self.playback.return_to(other)
        self.on_change()

    def answer(self, prediction: str) -> None:
        """The reader's prediction in this step of the tour, after which its run is played."""
        if not self.prediction and prediction in TOUR[self.tour_step].answers:
            self.prediction = prediction
            getattr(self.playback, TOUR[self.tour_step].action)()
            self.on_change()

    @property
    def ending(self) -> str:
        """What came of this step of the tour; empty until its run is over."""
        step, playback = TOUR[self.tour_step], self.playback
        is_due = not playback.timeline.running if step.action == "play" else playback.timeline.clock
        if self.prediction and is_due and not (self._ending or playback.scenes):
            self._ending = step.ending([side.model for side in playback.timeline.sides])
        return self._ending

    def _set_step(self, step: int) -> None:
        if step < 0 <= self.tour_step:
            self._level = EVERYTHING if self.tour_step == len(TOUR) - 1 else self._level
        self.tour_step, self.prediction, self._ending = step, "", ""
        self.playback.pointing = TOUR[step].players if step >= 0 else lambda model: []

    def go_to(self, step: int) -> None:
        """A step of the tour. Any other number leaves it, for the run that it had set aside."""
        playback, is_step = self.playback, 0 <= step < len(TOUR)
        playback.pause()
        with playback.lock:
            if self.tour_step < 0 and is_step:
                self._before_tour = playback.history.keep(playback.timeline)
            was_touring = self.tour_step >= 0
            self._set_step(step if is_step else -1)
            if is_step:
                timeline = _new_timeline(
                    DEFAULTS | TOUR[step].settings, playback.timeline.uploads, []
                )
                playback.load(timeline, undoable=False)
            elif was_touring and self._before_tour:
                playback.history.forget(self._before_tour)
                playback.return_to(self._before_tour)
            self.draft, self.errors = Draft(), {}
        self.on_change()

    def repeat(self, question: Mapping[str, Any] | None = None) -> None:
        """Play the run on the screen many times, to answer this question or the usual one."""
        plotted = self.playback.looks["plot"]
        question = question or {"outcome": plotted if plotted in MENU.measures else ""}
        self.repeats.start(self.playback.timeline, question, self.on_change)
        self.on_change()

    def close(self) -> None:
        """Release everything, since the tab is gone."""
        self._redraw = lambda: None
        self.playback.stop()
        self.repeats.cancel()
        release_soon()

    @property
    def _looks(self) -> dict[str, str]:
        return self.playback.looks | {"speed": str(self.playback.speed)}

    def _set_looks(self, texts: dict[str, str]) -> None:
        for name, text in texts.items():
            if name == "speed":
                self.playback.speed = next((one for one in SPEEDS if str(one) == text), 40)
            else:
                self.playback.look(name, text)

    def _basis(self, draft: Draft) -> dict[str, str]:
        return self.in_effect if draft.link is None else from_query(draft.link)

    def _offer(self, new: Draft, undoable: bool = True) -> None:
        """Try the input together with what was refused before, and then on its own."""
        both = self.draft.followed_by(new)
        is_mending = both.link is not None or (both.uploads and new.typed.keys() & {*OF_READING})
        for draft in [both] if is_mending or both == new else [both, new]:
            try:
                self._apply(draft, undoable)
            except USER_ERRORS as error:
                failure = error
            else:
                self.draft, self.errors = Draft(), {}
                return
        # A file waits only if some other input can make it fit.
        name = getattr(failure, "name", None)
        if new.uploads and both.link is None and name not in (*OF_READING, "nodes"):
            both = Draft()
        kept = {x: one for x, one in self.errors.items() if x in both.typed.keys() - new.typed}
        self._refuse(both, failure)
        self.errors = kept | self.errors

    def _apply(self, draft: Draft, undoable: bool) -> None:
        playback = self.playback
        wanted = self._basis(draft) | draft.implied | draft.typed
        uploads = playback.timeline.uploads | draft.uploads
        if draft.link is not None or draft.uploads:
            playback.load(_new_timeline(wanted, uploads, _changes_in(draft.link or "")))
            return
        setup, notes = read_settings(wanted, uploads)
        with playback.lock:
            timeline, now = playback.timeline, self.in_effect
            edited = draft.implied | draft.typed
            new = {name: text for name, text in edited.items() if now.get(name, "") != text}
            is_live = new.keys() <= set(LIVE)
            if is_live and timeline.clock:
                timeline.first.under(wanted)
                with playback.changing(undoable=undoable and bool(new)):
                    for name, text in new.items():
                        timeline.change(name, text)
                timeline.notes = notes
            elif setup == timeline.setup and not new.keys() & timeline.texts.keys():
                timeline.settings = timeline.settings | new
            else:
                at_first = [x for x in timeline.changes if is_live and x[:2] == (0, PAINT)]
                playback.load(_new_timeline(wanted, uploads, at_first), undoable)

    def _begin_again(self, changes: Sequence[Change]) -> None:
        timeline = self.playback.timeline
        try:
            self.playback.load(_new_timeline(timeline.settings, timeline.uploads, changes))
            self.draft, self.errors = Draft(), {}
        except USER_ERRORS as error:
            self._refuse(Draft(), error)
        self.on_change()

    def _refuse(self, draft: Draft, error: BaseException) -> None:
        self.draft = draft
        if not isinstance(error, InputError):  # a variant's own code may raise anything
            self.errors = {"variant": explain(error)}
            return
        typed = draft.typed if draft.link is None else from_query(draft.link) | draft.typed
        names = [error.name, f"{SET}{error.name}", *reversed(draft.typed), *draft.uploads]
        known = (x for x in names if x in CONTROLS or (x in typed and str(x).startswith(SET)))
        self.errors = {str(next(known, "network")): in_our_words(str(error))}


def _changes_in(query: str) -> str:
    return dict(parse_qsl(query)).get("changes", "")


def _new_timeline(
    settings: dict[str, str], uploads: Uploads, changes: str | Sequence[Change]
) -> Timeline:
    setup, notes = read_settings(settings, uploads)
    with watching():
        try:
            changes = read_changes(changes) if isinstance(changes, str) else changes
            timeline = Timeline(setup, settings, uploads, changes)
        except InputError as error:
            timeline = Timeline(setup, settings, uploads, [])
            notes.append(f"The changes in this address are left out: {error}.")
    timeline.notes = notes
    return timeline
