"""Undo and Redo: the runs as they were before the latest changes, and after them."""

from .timeline import Timeline

MOST_KEPT = 12


class History:
    """A bounded stack. When it is full, a run that holds no work goes first."""

    def __init__(self) -> None:
        self._kept: list[Timeline] = []
        self.undone: list[Timeline] = []  # for Redo, until something else is changed

    def __bool__(self) -> bool:
        return bool(self._kept)

    def keep(self, timeline: Timeline) -> Timeline:
        """Keep the run as it stands, with its future, and return that copy."""
        self.undone = []
        if len(self._kept) >= MOST_KEPT:
            idle = (one for one in self._kept if not (one.furthest or one.changes))
            self._kept.remove(next(idle, self._kept[0]))
        self._kept.append(timeline.copy())
        return self._kept[-1]

    def forget(self, copy: Timeline) -> None:
        """Take out what `keep` returned."""
        self._kept = [one for one in self._kept if one is not copy]

    def undo(self, present: Timeline) -> Timeline:
        """The latest, which is yet to be put back into its state by `Timeline.resume`."""
        self.undone.append(present.copy())
        return self._kept.pop()

    def redo(self, present: Timeline) -> Timeline:
        """The run that the latest `undo` has replaced, likewise."""
        self._kept.append(present.copy())
        return self.undone.pop()
