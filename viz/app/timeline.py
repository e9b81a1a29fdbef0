"""A tab's run, with its changes. It can go back to any round, in bounded memory.

It keeps a limited number of moments, evenly spaced, and plays on from the nearest.
"""

from __future__ import annotations

import copy
import time
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress

from upstream.inputs.errors import InputError

from . import moments, watchdog
from .changes import MOST_CHANGES, PAINT, Change, painted
from .settings import Setup, Uploads
from .side import Side

FIRST_SPACING = 16
MOST_MOMENTS = 256
MOST_COPIES = 30_000  # of players that run a variant's code, in all moments together
MEASURING_SECONDS = 3  # in which a newly chosen measure is taken for the rounds already played


class Timeline:
    """A tab's run and its changes.

    `clock` counts the rounds, and a side whose run is over waits for the other. `settings` are
    those of round 0.
    """

    def __init__(
        self, setup: Setup, settings: dict[str, str], uploads: Uploads, changes: Sequence[Change]
    ) -> None:
        self.first, self.settings, self.changes = setup, settings, list(changes)
        self.uploads, self.notes, self.plotted = uploads, list[str](), ""
        self.moments: dict[int, list[moments.Moment]] = {}  # from before the changes at a clock
        self.spacing, self.furthest = FIRST_SPACING, 0
        self.marks: dict[int, list[int]] = {}  # by clock: the round that each side had reached
        self._check()
        self._begin()

    @property
    def running(self) -> bool:
        """Whether any side can go on."""
        return any(side.model.running for side in self.sides)

    def step(self, watched: bool = False) -> None:
        """One round on each side that is still running, and then any change that is due."""
        self.play_round(watched)
        self.arrive()

    def play_round(self, watched: bool) -> None:
        """The first half of `step`: play one round on each side."""
        for side in self.sides:
            watchdog.progress()
            if side.model.running:
                side.step(watched)
            else:
                side.model.events = None
        self.clock += 1
        self.furthest = max(self.furthest, self.clock)

    def arrive(self) -> None:
        """The second half of `step`: apply the changes that are due."""
        if self.clock % self.spacing == 0 and self.clock not in self.moments:
            self._keep_moment()
        for change in self.changes[self._before(self.clock) : self._before(self.clock + 1)]:
            self._apply(change)

    def seek(self, clock: int, afresh: bool = False) -> None:
        """Go to a round that has been played. With `afresh`, do not reuse the present state."""
        clock = max(0, min(clock, self.furthest))
        nearest = max((one for one in self.moments if one <= clock), default=-1)
        if afresh or not nearest <= self.clock <= clock:
            if nearest < 0:
                self._begin()
            else:
                self._return_to(nearest)
        while self.clock < clock and self.running:
            self.step()

    def copy(self) -> Timeline:
        """The run as it stands. The two share their models, so the copy needs `resume`."""
        other = copy.copy(self)
        other.moments, other.marks = dict(self.moments), dict(self.marks)
        other.sides = [side.copy() for side in self.sides]
        return other

    def resume(self) -> None:
        """Put the models into the state of this round, whatever has been done to them."""
        self.seek(self.clock, afresh=True)

    def plot(self, name: str) -> None:
        """Take a measure from now on, and for as many of the earlier rounds as time allows."""
        is_new, self.plotted = name != self.plotted, name
        for side in self.sides:
            side.plot(name)
        if is_new and (clock := self.clock) and any(side.plotted for side in self.sides):
            self.seek(0)
            began = time.thread_time()
            while (
                self.clock < clock
                and self.running
                and time.thread_time() - began < MEASURING_SECONDS
            ):
                self.step()
            self.seek(clock)

    @property
    def ahead(self) -> list[Change]:
        """The changes that playing on will come to."""
        return self.changes[self._before(self.clock + 1) :]

    def change(self, name: str, text: str) -> None:
        """Change a setting from this round on, and drop the rounds that lay ahead."""
        self._add(Change(self.clock, name, text.strip()))

    def paint(self, side: int, strategy: str, nodes: Sequence[int]) -> None:
        """Give some players a strategy now, and drop the rounds that lay ahead."""
        self._add(painted(self.clock, side, strategy, nodes))

    def marks_of(self, side: int) -> list[tuple[int, str]]:
        """The rounds at which this side was changed so far, each with a label."""
        past = self.changes[: self._before(self.clock + 1)]
        mine = (one for one in past if one.name != PAINT or one.text.startswith(str(side)))
        return list(dict.fromkeys((self.marks[one.clock][side], one.label) for one in mine))

    def _before(self, clock: int) -> int:
        return bisect_left(self.changes, clock, key=lambda one: one.clock)

    def _add(self, change: Change) -> None:
        kept = self.changes[: self._before(self.clock + 1)]
        if kept and kept[-1][:2] == change[:2]:  # a slider or a brush that is still moving
            if change.name != PAINT:
                kept.pop()
            elif kept[-1].painting[:2] == change.painting[:2]:
                side, strategy, nodes = kept.pop().painting
                change = painted(self.clock, side, strategy, nodes + change.painting[2])
        if len(kept) >= MOST_CHANGES or sum(len(one.text) for one in kept) > 200 * MOST_CHANGES:
            raise InputError("this run has had all the changes that we can keep; press Reset")
        self._apply(change)
        self.changes, self.furthest = [*kept, change], self.clock
        self.moments = {at: one for at, one in self.moments.items() if at <= self.clock}
        self.marks = {at: one for at, one in self.marks.items() if at <= self.clock}
        for one in self.sides:
            one.forget_future()

    def _apply(self, change: Change) -> None:
        self.marks[self.clock] = [side.model.round for side in self.sides]
        if change.name == PAINT:
            side, strategy, nodes = change.painting
            self.sides[side].paint(strategy, nodes)
            return
        self._settle(self.texts | {change.name: change.text})
        for one, parameters in zip(self.sides, self.setup.sides, strict=True):
            one.obey(parameters)

    def _settle(self, texts: dict[str, str]) -> None:
        self.setup = self.first.under(self.settings | texts) if texts else self.first
        self.texts = texts  # of the settings that have been changed so far

    def _begin(self) -> None:
        watchdog.progress(watchdog.SET_UP_SECONDS * (not any(x.own_code for x in self.first.sides)))
        models = enumerate(self.first.models())
        self.sides = [Side(model, self.first.title(place)) for place, model in models]
        self.clock = 0
        self.plot(self.plotted)
        self._settle({})
        self.arrive()

    def _keep_moment(self) -> None:
        with suppress(Exception):  # then going back plays from an earlier moment, or from round 0
            self.moments[self.clock] = [moments.save(side.model) for side in self.sides]
        copies = sum(one.n for one in self.setup.sides if one.own_code)
        if len(self.moments) > min(MOST_MOMENTS, max(4, MOST_COPIES // max(copies, 1))):
            self.spacing *= 2
            self.moments = {at: one for at, one in self.moments.items() if at % self.spacing == 0}

    def _return_to(self, clock: int) -> None:
        self.clock = clock
        earlier = self.changes[: self._before(clock)]
        self._settle({one.name: one.text for one in earlier if one.name != PAINT})
        for place, side in enumerate(self.sides):
            side.return_to(self.moments[clock][place], self.setup.sides[place])
        self.arrive()

    def _check(self) -> None:
        """Refuse changes that do not fit this run, since an address may hold anything."""
        for name, text in {one[1:] for one in self.changes if one.name != PAINT}:
            self.first.under(self.settings | {name: text})
        for side, strategy, nodes in (one.painting for one in self.changes if one.name == PAINT):
            known = self.first.sides[side : side + 1]
            if not (
                known and max(nodes) < known[0].n and strategy in map(str, known[0].population)
            ):
                raise InputError(f"its painting with {strategy} does not fit this setting")
