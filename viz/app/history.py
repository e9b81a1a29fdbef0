"""Undo: the runs as they were before the latest changes."""

from .timeline import Timeline

MOST_KEPT = 12


class History:
    """A bounded stack. When it is full, a run that holds no work goes first."""

    def __init__(self) -> None:
        self._kept: list[Timeline] = []

    def __bool__(self) -> bool:
        return bool(self._kept)

    def keep(self, timeline: Timeline) -> Timeline:
        """Keep the run as it stands, with its future, and return that copy."""
        if len(self._kept) >= MOST_KEPT:
            idle = (one for one in self._kept if not (one.furthest or one.changes))
            self._kept.remove(next(idle, self._kept[0]))
        self._kept.append(timeline.copy())
        return self._kept[-1]

    def forget(self, copy: Timeline) -> None:
        """Take out what `keep` returned."""
        self._kept = [one for one in self._kept if one is not copy]

    def pop(self) -> Timeline:
        """The latest, which is yet to be put back into its state by `Timeline.resume`."""
        return self._kept.pop()
