"""Sets, dicts and Counters, all on one kind of hash table.

The keys are in the order of their arrival, with the values beside them. A deleted key stays until
`close_gaps`, and its place is listed. A table of a few keys is simply searched. A larger one has an
index with open addressing, whose slots hold 1 + a key's place, or 0 if free, or −1 once deleted.
"""

from typing import Any

from ..types import Counter, Dict, Known, Neighbours, Set
from .iteration import find, in_any_order
from .primitives import (
    changes_of,
    hash_of,
    is_a,
    is_searchable,
    item_at,
    new_table,
    note_change,
    ordered,
    part,
    put_at,
    same,
    truncate,
    whole,
)

FEW = 8


def place_in(table: Any, key: Any) -> int:
    """Where the key is, or −1."""
    keys, deleted, index, place = part(table, 0), part(table, 2), part(table, 3), 0
    if index or len(keys) > FEW:
        slot = slot_of(table, key)
        return item_at(index, slot) - 1
    if not deleted:
        return find(keys, key)
    while place < len(keys):
        if same(item_at(keys, place), key) and find(deleted, place) < 0:
            return place
        place += 1
    return -1


def slot_of(table: Any, key: Any) -> Any:
    """The slot of the index that leads to the key, or else the free one that it would get."""
    keys, index = part(table, 0), part(table, 3)
    if not index:
        build_index(table)
    slot = hash_of(key) & len(index) - 1
    while entry := item_at(index, slot):
        if entry > 0 and same(item_at(keys, entry - 1), key):
            break
        slot = slot + 1 & len(index) - 1
    return slot


def build_index(table: Any) -> None:
    keys, index, size = part(table, 0), part(table, 3), 2 * FEW
    ordered(in_any_order(table))
    while size < 3 * len(keys):
        size *= 2
    while len(index) < size:
        index.append(0)
    for place in range(len(keys)):
        add_to_index(index, item_at(keys, place), place)


def add_to_index(index: Any, key: Any, place: int) -> None:
    slot = hash_of(key) & len(index) - 1
    while item_at(index, slot):
        slot = slot + 1 & len(index) - 1
    put_at(index, slot, place + 1)


def close_gaps(table: Any) -> None:
    keys, values, deleted = part(table, 0), part(table, 1), part(table, 2)
    if not deleted:
        return
    note_change(table)  # since places change
    is_there, kept = [True for _ in keys], 0
    for place in deleted:
        put_at(is_there, place, False)
    for place in range(len(keys)):
        put_at(keys, kept, item_at(keys, place))
        if values:
            put_at(values, kept, item_at(values, place))
        kept += item_at(is_there, place)
    truncate(keys, kept)
    truncate(values, min(kept, len(values)))
    truncate(deleted, 0)
    truncate(part(table, 3), 0)


def add_key(table: Any, key: Any) -> None:
    """One that is not there yet. An index that gets crowded is dropped, to be built again."""
    keys, index = part(table, 0), part(table, 3)
    note_change(table)
    keys.append(key)
    if 2 * len(keys) > len(index):
        truncate(index, 0)
    else:
        add_to_index(index, key, len(keys) - 1)


def remove_key(table: Any, key: Any) -> int:
    """Returns where it was, or −1."""
    if (place := place_in(table, key)) >= 0:
        note_change(table)
        part(table, 2).append(place)
        if index := part(table, 3):
            slot = hash_of(key) & len(index) - 1
            while item_at(index, slot) != place + 1:
                slot = slot + 1 & len(index) - 1
            put_at(index, slot, -1)
    return place


def clear_table(table: Any) -> None:
    note_change(table)
    truncate(part(table, 0), 0)
    truncate(part(table, 1), 0)
    truncate(part(table, 2), 0)
    truncate(part(table, 3), 0)


def is_where_it_belongs(neighbours: Any, player: Any) -> bool:
    """Neighbours are nearly always in order, so bisection spares a search of all a hub's."""
    low, high = 0, len(neighbours) - 1
    while low < high:
        middle = (low + high) // 2
        if item_at(neighbours, middle).pos < player.pos:
            low = middle + 1
        else:
            high = middle
    return item_at(neighbours, low).pos == player.pos


def contains(items: Any, wanted: Any) -> bool:
    if is_a(items, Neighbours) and is_searchable(items, wanted):  # noqa: SIM102  (known in advance)
        if len(items) > 512 and is_where_it_belongs(items, wanted):
            return True
    return (
        place_in(items, wanted) if is_a(items, (Set, Dict, Counter)) else find(items, wanted)
    ) >= 0


# Sets. Python does not fix their order, so a user's code cannot go through one.


def built_in_set(items: Any = (), /) -> Any:
    result = new_table(Set)
    result.update(items)
    return result


def set_add(items: Any, item: Any, /) -> None:
    if item not in items:
        add_key(items, item)


def set_update(items: Any, more: Any, /) -> None:
    for item in in_any_order(more) if is_a(more, Set) else more:
        items.add(item)


def set_discard(items: Any, item: Any, /) -> None:
    remove_key(items, item)


def set_remove(items: Any, item: Any, /) -> None:
    if remove_key(items, item) < 0:
        raise


def set_clear(items: Any) -> None:
    clear_table(items)


def set_copy(items: Any) -> Any:
    return set(items)


def set_union(these: Any, those: Any, /) -> Any:
    result = set(these)
    result.update(those)
    return result


def set_intersection(these: Any, those: Any, /) -> Any:
    """Of 1 and 1.0, Python keeps the one from the smaller set, and else from the second."""
    if is_a(those, Set) and len(those) > len(these):
        return {item for item in in_any_order(these) if item in those}
    return {item for item in (in_any_order(those) if is_a(those, Set) else those) if item in these}


def set_difference(these: Any, those: Any, /) -> Any:
    others = those if is_a(those, Set) else set(those)
    return {item for item in in_any_order(these) if item not in others}


# Dicts and Counters


def built_in_dict(pairs: Any = (), /) -> Any:
    table = new_table(Dict)
    table.update(pairs)
    return table


def dict_update(table: Any, pairs: Any, /) -> None:
    for key, value in pairs.items() if is_a(pairs, (Dict, Counter)) else pairs:
        table[key] = value


def dict_set(table: Any, key: Any, value: Any) -> None:
    if (place := place_in(table, key)) >= 0:
        put_at(part(table, 1), place, value)
    else:
        part(table, 1).append(value)
        add_key(table, key)


def dict_get(table: Any, key: Any, default: Any = None, /) -> Any:
    return default if (place := place_in(table, key)) < 0 else item_at(part(table, 1), place)


def dict_setdefault(table: Any, key: Any, default: Any = None, /) -> Any:
    if (place := place_in(table, key)) >= 0:
        return item_at(part(table, 1), place)
    part(table, 1).append(default)
    add_key(table, key)
    return default


def dict_item(table: Any, key: Any) -> Any:
    return value_at(table, place_in(table, key))


def value_at(table: Any, place: int) -> Any:
    if place >= 0:
        return item_at(part(table, 1), place)
    if is_a(table, Counter):
        return 0
    raise


def set_again(table: Any, key: Any, place: int, changes: int, value: Any) -> None:
    """`place` is where the key was when the table had seen so many changes."""
    if place >= 0 and changes == changes_of(table):
        put_at(part(table, 1), place, value)
    else:
        table[key] = value


def dict_pop(table: Any, key: Any, default: Any = ..., /) -> Any:
    if (place := remove_key(table, key)) >= 0:
        return item_at(part(table, 1), place)
    if is_a(default, Known):
        raise
    return default


def delete_key(table: Any, key: Any) -> None:
    if remove_key(table, key) < 0 and not is_a(table, Counter):
        raise


def dict_clear(table: Any) -> None:
    clear_table(table)


def dict_copy(table: Any) -> Any:
    return new_counter(table) if is_a(table, Counter) else dict(table)


def new_counter(items: Any = None, /) -> Any:
    table = new_table(Counter)
    table.update(items)
    return table


def counter_update(table: Any, items: Any = None, /) -> None:
    if is_a(items, (Dict, Counter)):
        is_empty = not table
        for key, count in items.items():
            table[key] = count if is_empty else count + table[key]
    elif items is not None:
        for item in items:
            table[item] += 1


def counter_total(table: Any) -> Any:
    return sum(table.values())


def counter_most_common(table: Any, n: Any = None) -> Any:
    pairs = list(table.items())
    if n == 1 and pairs:
        return [max(pairs, key=lambda pair: pair[1])]
    pairs.sort(key=lambda pair: pair[1], reverse=True)
    return pairs if n is None else pairs[: max(whole(n), 0)]
