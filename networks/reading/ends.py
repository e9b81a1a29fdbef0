"""Which two columns of an edge list hold the nodes: as headed, or as is evident."""

from itertools import combinations

import numpy as np

from .columns import Body, Column, option
from .listing import AmbiguousError, broken, quote
from .signs import loops, signs_of_misreading
from .words import Sense, named_ends, series_in, shape_of

Ends = tuple[Column, Column]
NEAR = 0.8  # one overlap is no better than another unless their ratio is beyond this
AS_NODES = "A table of nodes is given as `nodes`, beside the ties"
KONECT = ("asym", "sym", "bip")  # the first word of its files


def headed_ends(body: Body) -> Ends | None:
    """The two columns that the header names as the ends, such as source and target."""
    pairs = [named_ends(body.header.cells)]
    pairs += [tuple(x) for x in series_in(body.header.cells) if len(x) == 2]  # type: ignore[misc]
    found = [(body[pair[0]], body[pair[1]]) for pair in pairs if pair]
    if pairs[0] and (len(body.used) < 4 or found[0][0].kind in ("text", "whole")):
        return found[0]
    found = [x for x in found if x[0].may_hold_nodes and x[0].sense != Sense.TRAIT]
    return found[0] if len(found) == 1 else None


def find_ends(body: Body, insist: bool) -> Ends:
    """Find the two columns of nodes. With `insist`, the user has said that it is an edge list."""
    if ends := headed_ends(body):
        return ends
    if len(body.used) < 2:
        line, cells = body.sheet.row(0)
        raise broken(line, f"an edge needs two nodes (got {quote(' '.join(cells))})")
    if body.table.weight_last or (body.said and body.said[0] in KONECT):
        return body.used[0], body.used[1]
    ends = _best_headed(body, insist) if body.header.cells else _first_two(body, insist)
    if not insist:
        _check_one_mode(body, *ends)
        for sign in signs_of_misreading(body, *ends):
            raise AmbiguousError(f"this looks like {sign}. {AS_NODES}", {"layout": "edges"})
    return ends


def _best_headed(body: Body, insist: bool) -> Ends:
    """Choose among headed pairs of columns. The two ends of edges share many of their names."""
    columns = [one for one in body.candidates if one.sense != Sense.TRAIT]
    columns = columns if len(columns) > 1 else body.candidates
    pairs = [(one, other) for one, other in combinations(columns, 2) if one.kind == other.kind]
    pairs = [pair for pair in pairs if loops(*pair) < 0.25] or pairs
    pairs.sort(key=lambda pair: -pair[0].overlap(pair[1]))
    if not pairs or not pairs[0][0].overlap(pairs[0][1]):
        pairs = [(columns[0], columns[1])]
        if len(columns) > 2 and not columns[0].is_unique:  # names, and then numbers about them
            pairs += [x for x in combinations(columns[:4], 2) if x[1].kind == "text" == x[0].kind]
    best = pairs[0][0].overlap(pairs[0][1])
    close = [x for x in dict.fromkeys(pairs) if x[0].overlap(x[1]) >= NEAR * best]
    close = [x for x in close if loops(*x) <= loops(*close[0]) + 0.1]
    texts = [pair for pair in close if pair[0].kind == "text"]
    close = texts or close
    if len(close) > 1 and not insist:
        headings = quote(", ".join(body.header.cells))
        cause = f"its headings, {headings}, do not say which columns hold the nodes"
        raise AmbiguousError(cause, *(option(*pair) for pair in close[:4]))
    return close[0]


def _first_two(body: Body, insist: bool) -> Ends:
    """Take the first two columns, unless another pair looks as much like the ends of edges."""
    columns = body.candidates[:4]
    if len(columns) > 2 and len(columns[1].distinct) == 1 and not columns[1].sample[0][0].isalnum():
        columns = [columns[0], *columns[2:]]  # an arrow between them
    if len(body.used) > 2 and not body.times and _begins_with_time_or_layer(body):
        body.notes.append(f"column {body.used.pop(0)} taken as times or layers, all of which count")
        return body.used[0], body.used[1]
    usual, base = (columns[0], columns[1]), columns[0].overlap(columns[1])
    rivals = [(columns[1], columns[2]), (columns[0], columns[2])] if len(columns) > 2 else []
    if len(columns) > 3 and (not base or _is_span(*usual)):
        rivals.append((columns[2], columns[3]))
    rivals = [(x, y) for x, y in rivals if x.kind == y.kind and not {*y.sample} <= {"0", "1"}]
    for rival in sorted(rivals, key=lambda pair: -pair[0].overlap(pair[1])):
        shared = rival[0].overlap(rival[1])
        alike = shared >= NEAR * base or (shared > 0.3 and rival[0] is columns[2])
        if NEAR * shared > base or (alike and loops(*rival) <= loops(*usual)):
            if not (insist or shared) and any(signs_of_misreading(body, *usual)):
                break
            ours, theirs = option(*usual), option(*rival)
            raise AmbiguousError(
                "no header says which columns hold the nodes, and it may not be the first two: "
                f"columns {ours['columns']} have {base:.0%} of their values in common, and "
                f"{theirs['columns']} have {shared:.0%}"
                + " (as in Cytoscape's SIF)"
                * (rival[0] is usual[0] and usual[1].kind == "text"),
                *(
                    option(*one)
                    for one in rivals
                    if one == rival or one[0].overlap(one[1]) >= base / 2 > 0
                ),
                ours,
            )
    return usual


def _begins_with_time_or_layer(body: Body) -> bool:
    """Whether rows are like `t i j`: the next two columns share most values, and the first few.

    Two coded attributes also share their values, but are often equal, and their ids do not recur.
    """
    (first, tails, heads), wide = body.used[:3], len(body.used) > 3
    sizes, rows = [len(one.distinct) for one in (tails, heads)], len(first.cells)
    shared, ours = tails.overlap(heads), max(first.overlap(tails), first.overlap(heads))
    if not (tails.may_hold_nodes and tails.kind == heads.kind and min(sizes) > 3):
        return False
    share_most = shared * sum(sizes) / (1 + shared) >= min(sizes) / 2 and shared > 0.3
    is_long = first.kind == "time" or rows > 50 or np.nanmin(first.values, initial=np.inf) > 5e8
    in_blocks = np.count_nonzero(np.diff(first.names)) < len(first.distinct)
    is_apart = not ours or (in_blocks and ours < (NEAR if wide else NEAR / 2) * shared)
    return bool(
        share_most and is_apart and loops(tails, heads) < 0.01 and (is_long or not first.is_unique)
    )


def _is_span(start: Column, end: Column) -> bool:
    return start.kind == end.kind == "whole" and bool((start.values <= end.values).all())


def _check_one_mode(body: Body, tails: Column, heads: Column) -> None:
    """Refuse what only looks like an edge list.

    That is a table of nodes, or one that links two kinds of thing whose numbers would be confused.
    """
    overlap, headed, rows = tails.overlap(heads), bool(body.header.cells), len(body.sheet)
    first = body.used[0]
    if first.is_unique and rows > 1 and heads.sense != Sense.NAMED:
        unlike = not {*map(shape_of, tails.sample)} & {*map(shape_of, heads.sample)}
        few = rows > 3 and len(heads.distinct) > 1 and tails.kind == "text" and len(body.used) > 2
        traits = heads.sense in (Sense.TRAIT, Sense.TIME) or heads.kind in ("decimal", "time")
        numbered = first.sense == Sense.NODE and heads.kind != "text" and heads.sense != Sense.NODE
        if (not overlap and (headed or unlike or few)) or (headed and (traits or numbered)):
            raise AmbiguousError(
                f"this looks like a table of nodes, not of edges: no name recurs in column {first}"
                + ", and the columns share none" * (not overlap)
                + f". {AS_NODES}",
                {"layout": "edges"} | option(tails, heads),
                *[{"layout": "two-mode"}] * bool(overlap),
            )
    if headed and overlap and tails.kind == "whole":
        senses = {tails.sense, heads.sense}
        things = Sense.THING in senses and tails.heading[:3] != heads.heading[:3]
        if things or (Sense.UNKNOWN in senses and loops(tails, heads)):
            raise AmbiguousError(
                f"{tails.heading} and {heads.heading} may be two kinds of thing that are numbered "
                "alike; is it a two-mode network?",
                {"layout": "two-mode"},
                {"layout": "edges"},
            )
