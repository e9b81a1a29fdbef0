"""Which column of an edge list holds the strength of a tie. A strength of 0 makes no tie."""

import numpy as np

from .cells import value_of
from .columns import Body, Column, option
from .ends import KONECT, Ends
from .listing import AmbiguousError, Asked, broken, count, quote
from .words import Sense, is_duration, plain

NOT_STRENGTHS = (Sense.TIME, Sense.TRAIT, Sense.THING, Sense.NODE)


def find_strength(body: Body, ends: Ends, asked: Asked) -> Column | None:
    """Find the column of strengths. If it is unclear and would matter, we ask the user."""
    if len(asked.columns) == 3:
        return body.asked(asked.columns)[2]
    if asked.columns and not (asked.weighted or asked.no_tie):
        return None
    others = numeric = [
        one
        for one in body.used[:12]
        if one not in ends and _holds_values(one) and not _is_end(one, body)
    ]
    if body.table.weight_last or (body.said and body.said[0] in KONECT):
        return next(iter(others), None)
    if body.header.cells:
        others = [one for one in others if one.sense not in NOT_STRENGTHS and one.heading]
        called = [one for one in others if plain(one.heading).startswith("weight")]
        sure = called or [one for one in others if one.sense == Sense.STRENGTH]
        if asked.weighted and not sure:
            amounts = [x for x in numeric if is_duration(x.heading) or [x] == others == numeric]
            sure = [x for x in amounts if not _is_time(x, False)]
    else:
        others = [x for x in others if x.place > ends[1].place and not _is_time(x, asked.weighted)]
        sure = [x for x in others if len(body.used) == 3 and _is_plainly_a_weight(x)]
    later = (x for x in body.used[:12] if x.place > ends[1].place and x.sense not in NOT_STRENGTHS)
    if coded := [one for one in later if asked.no_tie and _has_code(one, asked).any()]:
        others, sure = coded, coded if len(coded) == 1 else []
    if len(others) > 1 and not (sure and plain(sure[0].heading).startswith("weight")):
        sure = sure if not _lists_every_pair(ends) else []
    elif others and not sure and _lists_every_pair(ends) and not _lists_events(ends):
        sure = others
    if len(sure) == 1:
        return sure[0]
    matter, repeats = others, _repeats(ends)
    has_events = False
    if not (asked.weighted or coded):  # a row for each event is a tie, whatever describes it
        has_events = any(map(_is_clock, (x for x in body.used[:12] if x not in ends)))
        with_zeros = [x for x in others if (x.values[x.cells > 0] == 0).any()]
        matter = [] if has_events and repeats else with_zeros
    elif not (matter or repeats):  # then nothing else could make one tie stronger than another
        matter = [one for one in numeric if len(one.distinct) > 1 and one.place > ends[1].place]
    if matter and not asked.columns:
        offers = [option(*ends, one) for one in matter[:4]]
        raise AmbiguousError(
            f"column {' or '.join(map(str, matter[:4]))} may hold the strength of a tie, and then "
            "0 is no tie; a third entry in `columns` says so",
            *([option(*ends), *offers] if has_events else [*offers, option(*ends)]),
        )
    return None


def weights_in(body: Body, ends: Ends, column: Column, asked: Asked) -> np.ndarray:
    """The strengths in a column.

    Where every pair of nodes is listed, a missing strength means no tie. Elsewhere it means a tie
    of unknown strength.
    """
    unknown = (column.names == 0) & (column.values != 0) | (column.cells == 0)
    weights = np.where(unknown, 0 if _lists_every_pair(ends) else np.nan, column.values)
    coded = _has_code(column, asked)
    if (words := coded & ~np.isin(weights, asked.no_tie_numbers)).any():  # `tidy` does numbers
        body.notes.append(
            f"{count(words.sum(), 'value')} of {' or '.join(asked.no_tie)} taken as no tie"
        )
        weights[words] = 0
    bad = ~(weights >= 0) & ~coded & (ends[0].names > 0) & (ends[1].names > 0)
    if asked.weighted and bad.any():
        index = int(bad.argmax())
        got = quote(body.words.texts[column.cells[index]])
        raise broken(
            int(body.sheet.lines[index]), f"a weight is a number, and not negative (got {got})"
        )
    return weights


def _has_code(column: Column, asked: Asked) -> np.ndarray:
    """Which cells hold a value that means no tie."""
    texts = np.isin(column.cells, column.words.codes_of(asked.no_tie))
    return texts | np.isin(column.values, asked.no_tie_numbers) if asked.no_tie else texts


def _repeats(ends: Ends) -> bool:
    arcs = ends[0].names.astype(np.int64) << 32 | ends[1].names
    return len(np.unique(arcs)) < 0.97 * len(arcs)


def _lists_events(ends: Ends) -> bool:
    """Whether pairs come again and again, and not equally often as in the waves of a survey."""
    tails, heads = (end.names.astype(np.int64) for end in ends)
    keys = (np.minimum(tails, heads) << 32 | np.maximum(tails, heads))[tails != heads]
    times = np.unique(keys, return_counts=True)[1]
    return bool(np.bincount(times).max() < 0.8 * len(times))


def _is_end(column: Column, body: Body) -> bool:
    """Whether a column says when contacts end: never before their start, and moving with it."""
    if not body.times or column.sense == Sense.STRENGTH:
        return False
    starts, values = body.times.values, column.values
    if not (values >= starts).all():
        return False
    varies = len(body.times.distinct) > 3 and len(column.distinct) > 1
    return column.sense == Sense.TIME or bool(varies and np.corrcoef(starts, values)[0, 1] > 0.5)


def _is_clock(column: Column) -> bool:
    """Whether a column tells when each of many events took place, and not only in which wave."""
    is_large = column.kind == "whole" and np.nanmedian(column.values) > 10_000
    is_time = column.sense == Sense.TIME or column.kind == "time" or _rises(column) or is_large
    return bool(is_time and len(column.distinct) > len(column.cells) / 3)


def _holds_values(column: Column) -> bool:
    values = [value_of(text) is not None for text in column.sample]
    return bool(values) and sum(values) > 0.7 * len(values)


def _is_time(column: Column, weighted: bool) -> bool:
    """Whether a column holds times: years, Unix seconds, or values that only rise.

    Rising values do not count if the user has asked for weights.
    """
    values = column.values[np.isfinite(column.values)]
    if not len(values) or values.min() > 5e8 or 1800 < values.min() <= values.max() < 2200:
        return True
    return not weighted and _rises(column)


def _rises(column: Column) -> bool:
    return len(column.distinct) > 2 and bool((np.diff(column.values) >= 0).all())


def _is_plainly_a_weight(column: Column) -> bool:
    if {*column.sample} <= {"0", "1", "-1"} or column.kind == "text":
        return True
    return not (column.values == 0).any() and not (_rises(column) and len(column.cells) > 20)


def _lists_every_pair(ends: Ends) -> bool:
    tails, heads = (end.names.astype(np.int64) for end in ends)
    sizes = [len(end.distinct) for end in ends]
    if min(sizes) < 2 or len(tails) < 3 or len(tails) < (sizes[0] * sizes[1] - max(sizes)) / 2.3:
        return False
    keys = (np.minimum(tails, heads) << 32 | np.maximum(tails, heads))[tails != heads]
    n = len(np.union1d(ends[0].distinct, ends[1].distinct))
    possible = n * (n - 1) / 2 if ends[0].overlap(ends[1]) else sizes[0] * sizes[1]
    return len(np.unique(keys)) >= 0.9 * possible
