"""Tables with a node and its neighbours on each row: surveys, and adjacency lists."""

import re
from functools import cached_property

import numpy as np

from .cells import is_number, to_number
from .columns import Body, Column, option
from .edge_lists import list_ties
from .ends import headed_ends
from .listing import AmbiguousError, Asked, Listing, Way, count, quote, some
from .words import MISSING, Sense, named_ends, series_in

BETWEEN_NAMES = (";", ",", "|", "\n", " and ", "/", " ")
NOT_NAMES = (Sense.TIME, Sense.STRENGTH, Sense.TRAIT)
NEIGHBOURS = {"layout": "neighbours"}


class Nominations:
    """One reading of a survey: the column of respondents (`ego`), and those of whom they name."""

    def __init__(self, body: Body, ego: Column, columns: list[Column] | None = None) -> None:
        self.body, self.ego, self.columns, sheet = body, ego, columns, body.sheet
        chosen = sheet.places > ego.place
        if columns:
            places = [column.place for column in columns]
            chosen = np.isin(sheet.places, places)
            chosen |= (sheet.places >= body.width) & (max(places) == body.width - 1)
        self.rows = np.repeat(np.arange(len(sheet)), sheet.widths)[chosen]
        self.named = body.words.as_names(sheet.codes[chosen])
        self.empty_slots: list[str] = []
        self.drop(self._empty_slots())

    def _empty_slots(self) -> list[int]:
        """Codes that mean nobody: among numbers, questionnaires use 0, -9 or 99 for that."""
        words = self.body.words
        if self.ego.kind != "whole" or not self.body.header.cells:
            return []
        highest = np.nanmax(self.ego.values)
        strangers = words.spell(np.setdiff1d(self.named, self.ego.names)[:1000])
        self.empty_slots = [
            text
            for text in filter(is_number, strangers)
            if to_number(text) <= 0 or (re.fullmatch("99+", text) and int(text) > 1.5 * highest)
        ]
        return [words.codes[text] for text in self.empty_slots]

    def drop(self, codes: list[int]) -> None:
        """Take these, and empty cells, as nobody."""
        kept = ~np.isin(self.named, [0, *codes])
        self.rows, self.named = self.rows[kept], self.named[kept]

    @cached_property
    def lists(self) -> tuple[str, bool]:
        """The separator between several names in one cell, if any, and whether it is evident."""
        words = self.body.words
        cells = words.spell(words.distinct(self.named)[:1000])
        if not any(mark in cell for cell in cells for mark in (*BETWEEN_NAMES, "[")):
            return "", False
        known, hint = set(words.spell(self.ego.distinct)), ""
        for mark in BETWEEN_NAMES:
            several = [x for x in cells if x not in known and (mark in x or x[0] + x[-1] == "[]")]
            absent = mark != "," and not any(mark in cell for cell in several)
            if (
                absent
                or not several
                or 2 * sum(mark in name for name in self.ego.sample) > len(known)
            ):
                continue
            parts = [part in known for cell in several for part in _parts(cell, mark)]
            loose = mark in " /"  # these are also found within names
            common = 4 * len(several) >= len(cells)
            if sum(parts) >= (0.7 if loose else 0.4) * len(parts) and (common or not loose):
                return mark, True
            hint = hint or mark * (common and not loose)
        return hint, False

    def split(self) -> None:
        """Take the cells that list several names apart."""
        if mark := self.lists[0]:
            words, known = self.body.words, set(self.ego.distinct.tolist())
            parts = {
                code: [code]
                if code in known
                else [*map(words.add, _parts(words.texts[code], mark))]
                for code in words.distinct(self.named).tolist()
            }
            lists = [parts[code] for code in self.named.tolist()]
            self.rows = np.repeat(self.rows, [len(one) for one in lists])
            self.named = words.as_names(np.array([x for one in lists for x in one], np.int32))

    @cached_property
    def known(self) -> float:
        """The share of those named who have a row of their own."""
        return float(np.isin(self.named, self.ego.distinct).mean()) if len(self.named) else 0.0

    @cached_property
    def oddity(self) -> float:
        """The share of the rows that name somebody twice, or themselves, as ratings would."""
        keys = np.sort(self.rows.astype(np.int64) << 32 | self.named)
        twice = keys[1:][keys[1:] == keys[:-1]] >> 32
        own = self.rows[self.named == self.ego.names[self.rows]]
        return len(np.union1d(twice, own)) / len(self.body.sheet)

    @property
    def has_one_row_each(self) -> bool:
        """Whether each respondent has one row, apart from a few who sent the form again."""
        return len(self.ego.distinct) >= 0.75 * int(np.count_nonzero(self.ego.names))

    @property
    def is_mutual(self) -> bool:
        """Whether every tie is listed from both sides."""
        tails, heads = self.ego.names[self.rows].astype(np.int64), self.named.astype(np.int64)
        return bool(np.isin(tails << 32 | heads, heads << 32 | tails).all())


def _parts(cell: str, mark: str) -> list[str]:
    inner = re.sub(r"^c?[\[({](.*)[\])}]$", r"\1", cell, flags=re.DOTALL)
    parts = (part.strip() for part in inner.split(mark))
    parts = (re.sub(r"""^(['"])(.*)\1$""", r"\2", part) for part in parts)
    return [part for part in parts if part not in MISSING]


def evident_nominations(body: Body, asked: Asked) -> Nominations | None:
    """None if the table gives no sign of this layout. Raises an error if the signs conflict."""
    if not body.used:
        return None
    if asked.columns:
        ego, column = body.asked(asked.columns)[:2]
        found = Nominations(body, ego, [column]) if column.kind != "whole" else None
        return found if found and found.lists[1] and not asked.columns[2:] else None
    if body.table.listed:
        return Nominations(body, body.used[0])
    if body.table.weight_last:
        return None
    if body.header.cells:
        return _in_a_survey(body) or _in_one_column(body)
    return _in_an_adjacency_list(body) or _in_one_column(body)


def _series(body: Body) -> list[Nominations]:
    """A reading for each run of columns such as friend1 to friend3.

    Its respondents are in the column whose names those columns use.
    """
    found = []
    for places in series_in(body.header.cells + [""] * (body.width - len(body.header.cells))):
        egos = [x for x in body.candidates if x.place not in places and x.sense not in NOT_NAMES]
        if egos and body[places[0]].sense not in NOT_NAMES and len(places) < 1000:
            tried = (Nominations(body, ego, [body[x] for x in places]) for ego in egos)
            found.append(max(tried, key=lambda x: (round(x.known, 1), x.ego.sense == Sense.NODE)))
    return [one for one in found if len(one.named)]


def _in_a_survey(body: Body) -> Nominations | None:
    if named_ends(body.header.cells, sure=True) and not series_in(body.header.cells):
        return None
    sure, unsure = [], []
    for one in _series(body):
        first, *others = one.columns or []
        if first.sense == Sense.NAMED and (one.known or first.place > one.ego.place):
            sure.append(one)
        elif len(others) == 1 and (first.sense == Sense.NODE or not one.known):
            continue  # the two ends of an edge
        elif one.known > 0.5 and one.oddity < 0.1 and (first.kind == "text" or len(others) > 1):
            sure.append(one)
        elif not named_ends(body.header.cells):
            unsure.append(one)
    if len(sure) == 1:
        return sure[0]
    if offers := [NEIGHBOURS | option(x.ego, *(x.columns or [])[:1]) for x in sure or unsure]:
        ends = headed_ends(body)
        raise AmbiguousError(
            "it has numbered columns, and it is not evident which of them name neighbours",
            *offers,
            *([option(*ends)] if ends and not sure else []),
        )
    if headed_ends(body):
        return None
    if any(len(places) > 2 for places in series_in(body.header.cells)[:1]) and not _series(body):
        raise AmbiguousError("its columns are numbered alike, as in a list of groups", NEIGHBOURS)
    found = _in_unnumbered_columns(body)
    long_rows = body.sheet.filled_widths.max() > len(body.header.cells)
    slots, rows = len(found.columns or ()), len(body.sheet)
    # Among numbers, codes are also known names; but they fill every cell, and are few.
    is_sparse = len(found.named) < 0.8 * slots * rows and len(np.unique(found.named)) > max(
        3, rows / 5
    )
    several = slots > 1 and (found.ego.kind == "text" or (is_sparse and found.known > 0.9))
    fits = (
        found.ego.is_unique
        if long_rows and not several
        else several and (found.has_one_row_each or body.times)
    )
    if not (fits and found.oddity < 0.2):
        return None
    _check_respondents(found)
    return found


def _check_respondents(found: Nominations) -> None:
    """Columns of nominees share their names too, so one of them can pass for the respondents."""
    if found.ego.is_unique and found.known > 0.9:
        return
    for column in (x for x in found.body.candidates if x.place < found.ego.place):
        if column.is_unique and not any(re.search(r"[\d@]", name) for name in column.sample):
            named = found.columns or []
            raise AmbiguousError(
                f"column {column} has a different name in each row, but the later columns use "
                "other names; are they written in two ways?",
                NEIGHBOURS | option(column, found.ego, *named),
                NEIGHBOURS | option(found.ego, *named),
            )


def _in_unnumbered_columns(body: Body) -> Nominations:
    """A reading with the columns that share their names with the first column."""
    tried = []
    for ego in [x for x in body.candidates if x.sense not in NOT_NAMES][:3] or body.used[:1]:
        later = (Nominations(body, ego, [x]) for x in body.used[:30] if x.place > ego.place)
        fit = [x.columns[0] for x in later if x.columns and (x.known > 0.5 or x.lists[1])]
        tried.append((ego, [column for column in fit if column.sense not in NOT_NAMES]))
    return Nominations(body, *max(tried, key=lambda pair: bool(pair[1])))


def _in_one_column(body: Body) -> Nominations | None:
    """A reading in which one cell lists several names, as a form writes ticked boxes."""
    ends = headed_ends(body)
    texts = [
        x for x in body.used[:30] if x.kind == "text" or (x is body.used[-1] and len(body.used) < 3)
    ]
    pairs = (
        [ends]
        if ends
        else [(x, y) for x in body.candidates[:3] for y in texts if x.place < y.place]
    )
    tried = [Nominations(body, x, [y]) for x, y in pairs if y.kind != "whole"]
    sure = list(
        {one.columns[0]: one for one in tried[::-1] if one.columns and one.lists[1]}.values()
    )
    if len(sure) == 1:
        return sure[0]
    if unsure := sure[::-1] or [x for x in tried[:1] if x.lists[0] and len(body.used) == 2]:
        raise AmbiguousError(
            "its cells may list several names each",
            *(NEIGHBOURS | option(one.ego, *one.columns or []) for one in unsure),
            *[{"layout": "edges"}] * (not sure),
        )
    return None


def _in_an_adjacency_list(body: Body) -> Nominations | None:
    """A reading in which each node begins at most one line, and lists others once each."""
    ego, widths = body.used[0], body.sheet.filled_widths - body.used[0].place
    if len(widths) < 2 or (widths == 2).all() or not ego.is_unique or not ego.may_hold_nodes:
        return None
    found, ragged = Nominations(body, ego), bool(widths.min() < widths.max())
    later = [column for column in body.used[1:3] if len(column.distinct)]
    if found.oddity > 0.1 or any(column.kind != ego.kind for column in later):
        return None
    if found.known == 1 and (found.is_mutual or ego.kind == "text"):
        return found
    if ragged and (widths.min() == 1 or widths.max() > 3) and found.known > 0.6:
        return found
    if found.known < (0.3 if ragged else 0.9) or (
        not ragged and _counts_rows(ego) and len(widths) > 50
    ):
        return None
    edges = [option(*body.used[:2])] * bool(widths.max() <= 3 or not ragged)
    edges += [option(*body.used[1:3])] * (not ragged and _counts_rows(ego))
    cause = "no header says whether it is an adjacency list, or edges with further values"
    raise AmbiguousError(cause, NEIGHBOURS, *edges)


def _counts_rows(column: Column) -> bool:
    return bool((np.diff(column.values) == 1).all())


def asked_nominations(body: Body, asked: Asked) -> Nominations:
    """The reading when the user has chosen this layout.

    Naming one column of a run such as friend1 to friend3 selects the whole run.
    """
    if asked.columns:
        ego, *columns = body.asked(asked.columns)
        runs = [x for x in series_in(body.header.cells) if any(one.place in x for one in columns)]
        more = [body[place] for run in runs for place in run if place != ego.place]
        return Nominations(body, ego, list(dict.fromkeys([*columns, *more])))
    try:
        found = evident_nominations(body, asked)
    except AmbiguousError as ambiguity:
        if sum("columns" in offer and "layout" in offer for offer in ambiguity.offers) > 1:
            raise
        found = next(iter(_series(body)), None)
    if not found and body.header.cells and body.used[0].kind == "text":
        found = _in_unnumbered_columns(body)
    return found or Nominations(body, body.used[0])


def read_neighbours(found: Nominations, asked: Asked) -> Listing:
    """Each nomination is an arc. Somebody who names nobody is still a player."""
    body, ego = found.body, found.ego
    found.split()
    kind = "table of nominations" if body.header.cells else "adjacency list"
    listing = Listing(f"{kind}, {body.table.medium}")
    named = ", ".join(map(str, (found.columns or [])[:8])) or "all that follow"
    listing.columns = f"{ego}, who names those in {named}"
    listing.notes.append(f"read as a node in column {ego} and its neighbours")
    if found.lists[0]:
        listing.notes.append(f"cells split into several names at {quote(found.lists[0])}")
    if found.empty_slots:
        listing.notes.append(f"{', '.join(found.empty_slots[:5])} taken as nobody")
    if others := [str(x) for x in body.used if found.columns and x not in (ego, *found.columns)]:
        listing.notes.append(f"{count(len(others), 'column')} ignored: {', '.join(others[:6])}")
    if np.isin(found.named, codes := body.nobody(ego, asked)).any():
        listing.notes.append(f"{' or '.join(asked.no_tie)} in place of a name taken as no tie")
    found.drop(codes)
    arcs = np.column_stack([ego.names[found.rows], found.named])
    if body.header.cells:
        listing.notes += _on_strangers(found, insist=bool(asked.layout))
        if found.has_one_row_each and not (ego.is_unique or body.times):
            again = body.words.spell(np.flatnonzero(np.bincount(ego.names)[1:] > 1) + 1)
            listing.notes.append(f"{some(again)} answered more than once; each tie counts once")
            arcs = np.unique(arcs, axis=0)
    tails, heads = np.append(arcs[:, 0], ego.names), np.append(arcs[:, 1], 0 * ego.names)
    rows = np.append(found.rows, np.arange(len(ego.names))) if body.times else None
    list_ties(listing, body, tails, heads, Way.ONE, rows=rows)
    return listing


def _on_strangers(found: Nominations, insist: bool) -> list[str]:
    """A note on those who are named but have no row. If that is nearly everybody, we refuse."""
    named = found.body.words.distinct(found.named)
    strangers = found.body.words.spell(np.setdiff1d(named, found.ego.distinct))
    if len(strangers) >= 0.8 * len(named) > 1 and not insist:
        raise AmbiguousError(
            f"{len(strangers):,} of the {len(named):,} who are named have no row of their own in "
            f"column {found.ego} ({some(strangers)}), and would be further players; are the "
            "names written in two ways?",
            NEIGHBOURS,
        )
    return [f"{len(strangers):,} named with no row, and kept as players: {some(strangers)}"] * bool(
        strangers
    )
