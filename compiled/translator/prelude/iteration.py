"""Going through items."""

from collections.abc import Iterator
from typing import Any

from ..types import BOOL, FLOAT, GENERATOR, INT, Dict, Known, Set
from .primitives import (
    SINCE_3_12,
    changes_of,
    is_a,
    is_searchable,
    item_at,
    ordered,
    part,
    place_among,
    recast,
    refuse,
    same,
    whole,
)


def in_any_order(items: Any) -> Any:
    """A set as a dict, which can be gone through. Only for what does not depend on the order."""
    return recast((part(items, 0), part(items, 1), part(items, 2), part(items, 3)), Dict)


def has_place(items: Any, place: int, changes: int) -> bool:
    """Whether an iterator would find an item there. A dict or a deque must not have changed."""
    if changes_of(items) != changes:
        raise
    return 0 <= place < len(items)


def built_in_enumerate(iterable: Any, start: Any = 0) -> Iterator[Any]:
    place = whole(start)
    for item in iterable:
        yield place, item
        place += 1


def built_in_zip(these: Any, those: Any, /, *, strict: Any = False) -> Any:
    if not is_a(those, GENERATOR):
        return zip_by_first(these, ordered(those), changes_of(those), strict)
    if is_a(these, GENERATOR):
        refuse("zip of two generators; make one of them a list")
    return zip_by_second(ordered(these), changes_of(these), those, strict)


def zip_by_first(these: Any, those: Any, changes: int, strict: Any) -> Iterator[Any]:
    place = 0
    for item in these:
        if not has_place(those, place, changes):
            if strict:
                raise
            return
        yield item, item_at(those, place)
        place += 1
    if strict and has_place(those, place, changes):
        raise


def zip_by_second(these: Any, changes: int, those: Any, strict: Any) -> Iterator[Any]:
    """Python takes from the first before the second, and not from the second once that fails."""
    place, has_more = 0, has_place(these, 0, changes)
    if has_more:
        item = item_at(these, 0)
    elif not strict:
        return
    for other in those:
        if not has_more:
            raise
        yield item, other
        place += 1
        if has_more := has_place(these, place, changes):
            item = item_at(these, place)
        elif not strict:
            return
    if has_more and strict:
        raise


def built_in_reversed(items: Any, /) -> Any:
    return backwards(ordered(items), len(items), changes_of(items))


def backwards(items: Any, size: int, changes: int) -> Iterator[Any]:
    place = size - 1
    while has_place(items, place, changes):
        yield item_at(items, place)
        place -= 1


def built_in_iter(items: Any, /) -> Iterator[Any]:
    for item in items:
        yield item


def built_in_map(function: Any, items: Any, /) -> Iterator[Any]:
    for item in items:
        yield function(item)


def built_in_filter(function: Any, items: Any, /) -> Iterator[Any]:
    for item in items:
        if item if function is None else function(item):
            yield item


def built_in_next(items: Any, default: Any = ..., /) -> Any:
    if not is_a(items, GENERATOR):
        refuse("next, except of a generator")
    for item in items:
        return item
    if is_a(default, Known):
        raise
    return default


def built_in_any(items: Any, /) -> bool:
    for item in items:
        if item:
            return True
    return False


def built_in_all(items: Any, /) -> bool:
    for item in items:
        if not item:
            return False
    return True


def built_in_sum(items: Any, /, start: Any = 0) -> Any:
    """Since Python 3.12, a run of floats has its rounding corrected by Neumaier's method."""
    total, lost, corrects = start, 0.0, SINCE_3_12 and is_a(start, (INT, FLOAT))
    for item in items:
        if SINCE_3_12 and is_a(total, FLOAT) and is_a(item, FLOAT) and corrects:
            old, new = float(total), float(item)
            after = old + new
            lost += (old - after) + new if abs(old) >= abs(new) else (new - after) + old
        elif SINCE_3_12 and not is_a(item, (BOOL, INT, FLOAT)):
            total, lost, corrects = corrected(total, lost), 0.0, False
        total = total + item
    return corrected(total, lost)


def corrected(total: Any, lost: float) -> Any:
    if SINCE_3_12 and is_a(total, FLOAT) and lost and lost - lost == 0:
        return total + lost
    return total


def extreme(items: Any, key: Any, default: Any, largest: bool) -> Any:
    best: Any
    record: Any
    found = False
    for item in in_any_order(items) if key is None and is_a(items, Set) else items:
        mark = item if key is None else key(item)
        if not found or (mark > record if largest else mark < record):
            found, best, record = True, item, mark
    if found:
        return record if key is None else best  # one variable fewer to keep up
    if is_a(default, Known):
        raise
    return default


def built_in_max(items: Any, /, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, True)


def built_in_min(items: Any, /, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, False)


def find(items: Any, wanted: Any) -> int:
    if is_searchable(items, wanted):
        return place_among(items, wanted)
    place = 0
    for item in items:
        if same(item, wanted):
            return place
        place += 1
    return -1


def sequence_count(items: Any, wanted: Any, /) -> int:
    return sum(same(item, wanted) for item in items)


def sequence_index(items: Any, wanted: Any, /) -> Any:
    if (place := find(items, wanted)) < 0:
        raise
    return place
