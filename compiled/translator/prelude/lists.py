"""Lists and deques."""

from typing import Any

from ...heap import NO_MAXLEN
from ..types import GENERATOR, Set
from .iteration import in_any_order
from .primitives import (
    append,
    drop_first,
    empty_deque,
    is_a,
    item_at,
    maxlen_of,
    note_change,
    prepend,
    put_at,
    same,
    truncate,
    whole,
)


def built_in_list(items: Any = (), /) -> Any:
    return [item for item in items]


def built_in_sorted(items: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    result = list(in_any_order(items) if key is None and is_a(items, Set) else items)
    result.sort(key=key, reverse=reverse)
    return result


def list_sort(items: Any, *, key: Any = None, reverse: Any = False) -> None:
    """While the keys are worked out, Python shows the list as empty."""
    unsorted = list(items)
    truncate(items, 0)
    rows = [(item,) if key is None else (key(item), item) for item in unsorted]
    if items or any(row[0] != row[0] for row in rows):  # with a NaN, the method decides the order
        raise
    if whole(reverse):  # twice, which keeps equal items in their order
        rows.reverse()
    rows = merge_sorted(rows)
    if reverse:
        rows.reverse()
    for row in rows:
        items.append(row[-1])


def merge_sorted(rows: Any) -> Any:
    """By each row's first item. Equal ones keep their order."""
    size, width, in_order = len(rows), 1, 1
    while in_order < size and not item_at(rows, in_order)[0] < item_at(rows, in_order - 1)[0]:
        in_order += 1
    merged = list(rows)
    while width < size and in_order < size:
        for first in range(0, size, 2 * width):
            merge(rows, merged, first, min(first + width, size), min(first + 2 * width, size))
        rows, merged, width = merged, rows, 2 * width
    return rows


def merge(rows: Any, merged: Any, first: int, middle: int, end: int) -> None:
    left, right, place = first, middle, first
    while left < middle and right < end:
        takes_right = item_at(rows, right)[0] < item_at(rows, left)[0]
        put_at(merged, place, item_at(rows, left + (right - left) * takes_right))  # with no branch
        left, right, place = left + (not takes_right), right + takes_right, place + 1
    rest = left if left < middle else right
    while place < end:
        put_at(merged, place, item_at(rows, rest))
        place, rest = place + 1, rest + 1


def equal_lists(these: Any, those: Any) -> bool:
    return len(these) == len(those) and all(same(x, y) for x, y in zip(these, those))


def concatenate(these: Any, those: Any) -> Any:
    return [*these, *those]


def repeat(items: Any, times: Any) -> Any:
    return [item for _ in range(times) for item in items]


def sliced(items: Any, start: Any, stop: Any) -> Any:
    first = 0 if start is None else within(whole(start), len(items))
    end = len(items) if stop is None else within(whole(stop), len(items))
    return [items[place] for place in range(first, end)]


def within(index: int, size: int) -> int:
    return max(index + size, 0) if index < 0 else min(index, size)


def list_copy(items: Any) -> Any:
    return list(items)


def list_extend(items: Any, more: Any, /) -> None:
    """A generator sees the list grow. A list may be the very one that grows."""
    if is_a(more, GENERATOR):
        for item in more:
            items.append(item)
    else:
        for item in list(more):
            items.append(item)


def list_pop(items: Any, place: Any = -1, /) -> Any:
    item = items[place]
    first = whole(place) % len(items)
    if first == 0 and len(items) > 1:
        drop_first(items)
    else:
        delete_slice(items, first, first + 1)
    return item


def delete_slice(items: Any, start: Any, stop: Any) -> None:
    first = 0 if start is None else within(whole(start), len(items))
    later = len(items) if stop is None else within(whole(stop), len(items))
    if later > first:
        while later < len(items):
            put_at(items, first, item_at(items, later))
            first, later = first + 1, later + 1
        truncate(items, first)


def list_insert(items: Any, place: Any, item: Any, /) -> None:
    first, later = within(whole(place), len(items)), len(items)
    items.append(item)
    while later > first:
        put_at(items, later, item_at(items, later - 1))
        later -= 1
    put_at(items, first, item)


def list_remove(items: Any, wanted: Any, /) -> None:
    items.pop(items.index(wanted))


def list_clear(items: Any) -> None:
    truncate(items, 0)


def list_reverse(items: Any) -> None:
    for place in range(len(items) // 2):
        items[place], items[-1 - place] = items[-1 - place], items[place]


# Deques


def new_deque(iterable: Any = (), maxlen: Any = None) -> Any:
    if maxlen is not None and not 0 <= whole(maxlen) < NO_MAXLEN:
        raise
    items = empty_deque(NO_MAXLEN if maxlen is None else whole(maxlen))
    for item in iterable:
        items.append(item)
    return items


def maxlen_or_none(items: Any) -> Any:
    return None if maxlen_of(items) == NO_MAXLEN else maxlen_of(items)


def deque_append(items: Any, item: Any, /) -> None:
    note_change(items)
    append(items, item)
    if len(items) > maxlen_of(items):
        drop_first(items)


def deque_appendleft(items: Any, item: Any, /) -> None:
    note_change(items)
    prepend(items, item)
    truncate(items, min(len(items), maxlen_of(items)))


def deque_extend(items: Any, more: Any, /) -> None:
    list_extend(items, more)


def deque_pop(items: Any) -> Any:
    note_change(items)
    return list_pop(items)


def deque_popleft(items: Any) -> Any:
    note_change(items)
    return list_pop(items, 0)


def deque_remove(items: Any, wanted: Any, /) -> None:
    note_change(items)
    list_pop(items, items.index(wanted))


def deque_clear(items: Any) -> None:
    note_change(items)
    truncate(items, 0)


def deque_copy(items: Any) -> Any:
    return new_deque(items, items.maxlen)


def deque_rotate(items: Any, steps: Any = 1, /) -> None:
    for _ in range(whole(steps) % max(len(items), 1)):
        items.appendleft(items.pop())
