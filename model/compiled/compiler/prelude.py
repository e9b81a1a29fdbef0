"""Python's built-ins, in the Python that compiles. These are translated, and never run.

Each does what CPython does, step by step, so that ties and rounding come out the same. A bare
`raise` makes the compiled code fall back, and Python then raises the real error. `built_in_x` is
the function x, and `list_x` a list's method x. The fuzzer in the tests must reach every function.
"""

import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from upstream.agents.strategy import MAX_P

from .types import (
    BOOL,
    FLOAT,
    GENERATOR,
    INT,
    AllPlayers,
    Counter,
    Dict,
    Known,
    Lesson,
    Set,
    View,
)

SINCE_3_12 = sys.version_info >= (3, 12)


def _primitive(about: str) -> Any:
    """A building block that `calls` knows by its identity, and emits directly."""
    return lambda *_: about


is_a = _primitive("whether a value has this type, or one of these")
refuse = _primitive("do not compile the construct that the text names")
same = _primitive("whether two items of a container count as equal")
whole = _primitive("an int or a bool, as an index")
part = _primitive("one part of a record, such as a dict's list of keys")
recast = _primitive("a tuple as another class of record")
ordered = _primitive("a container in a form that `item_at` can read")
item_at = _primitive("an item by its place, which is not checked")
truncate = _primitive("keep only so many of a list's items")
floored = _primitive("a float, rounded down")
zero_like = _primitive("0.0 with the sign of a float")
below = _primitive("a random int below a bound of at most 2²¹")
bits_for = _primitive("as many random bits as a bound has")
of_link = _primitive("the weight or the odds of one of a player's links")
node_order = _primitive("a scratch array that holds 0 … n − 1; empty on the fast path")
population = _primitive("the listed strategies")
strategy_of = _primitive("a strategy from a listed name and two floats")
kept = _primitive("an array of the run's, which lasts from call to call")


# Players and strategies


def tie_weights(player: Any, weighted: bool) -> Any:
    if weighted:
        return [of_link(player, "weights", place) for place in range(len(player.neighbours))]
    return [1.0 for _ in range(player.degree)]


def pick_by_weight(player: Any) -> Any:
    drawn, low, high = player.random.random(), 0, len(player.neighbours) - 1
    while low < high:
        middle = (low + high) // 2
        if drawn < of_link(player, "odds", middle):
            high = middle
        else:
            low = middle + 1
    return player.neighbours[low]


def new_lesson(learner: Any, strategy: Any, teacher: Any = None) -> Any:
    return recast((learner, strategy, teacher), Lesson)


def new_inheritance(learner: Any, strategy: Any, teacher: Any, settings: Any) -> Any:
    return recast((learner, strategy, teacher, settings), Lesson)


def new_strategy(name: Any, p: Any, q: Any) -> Any:
    if is_a(p, BOOL) or is_a(q, BOOL) or not (0 <= float(p) <= MAX_P and 0 <= float(q) <= 1):
        raise
    return strategy_of(name, float(p) + 0.0, float(q) + 0.0)


def model_once_a_round(model: Any, function: Any) -> Any:
    values, stamp = kept("summed"), kept("summed at")
    if stamp[0] != model.round + 1:
        for place, value in enumerate(function(model)):
            values[place] = value
        stamp[0] = model.round + 1
    return values


def model_forget_sums(model: Any) -> None:
    kept("summed at")[0] = 0


def strategies_item(_: Any, name: Any) -> Any:
    return next(one for one in population() if one.name == name)


def strategies_values() -> Any:
    return {one.name: one for one in population()}.values()


# Numbers


def larger(one: Any, other: Any) -> Any:
    return other if other > one else one


def smaller(one: Any, other: Any) -> Any:
    return other if other < one else one


def built_in_divmod(x: Any, y: Any, /) -> Any:
    return x // y, x % y


def built_in_pow(base: Any, exp: Any) -> Any:
    return base**exp


def log(x: Any, base: Any, /) -> Any:
    return math.log(x) / math.log(base)


def int_pow(base: Any, exponent: Any) -> Any:
    if exponent < 0:
        return math.pow(base, exponent)
    result, square, left = 1, base, exponent
    while left:
        result *= square if left % 2 else 1
        left //= 2
        square *= square if left else 1
    return result


def float_mod(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    if not rest:
        return zero_like(y)
    return rest + y if (y < 0) != (rest < 0) else rest


def float_floordiv(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    near = (x - rest) / y - (1.0 if rest and (y < 0) != (rest < 0) else 0.0)
    if not near:
        return zero_like(x / y)
    return floored(near) + 1.0 if near - floored(near) > 0.5 else floored(near)


def ratio_add(x: Any, y: Any) -> Any:
    common, rest = part(x, 1), part(y, 1)
    while rest:
        common, rest = rest, common % rest
    mine, theirs = part(x, 1) // common, part(y, 1) // common
    return Fraction(part(x, 0) * theirs + part(y, 0) * mine, mine * part(y, 1))


def ratio_sub(x: Any, y: Any) -> Any:
    return ratio_add(x, -y)


def ratio_mul(x: Any, y: Any) -> Any:
    return Fraction(part(x, 0) * part(y, 0), part(x, 1) * part(y, 1))


def ratio_div(x: Any, y: Any) -> Any:
    top, bottom = part(x, 0) * part(y, 1), part(x, 1) * part(y, 0)
    return Fraction(-top, -bottom) if bottom < 0 else Fraction(top, bottom)


# Going through items


def has_place(items: Any, place: int, size: int) -> bool:
    """Whether an iterator would find an item there. A dict must keep the size that it had."""
    if is_a(items, (Dict, Counter, View)) and len(items) != size:
        raise
    return 0 <= place < len(items)


def built_in_enumerate(iterable: Any, start: Any = 0) -> Iterator[Any]:
    place = whole(start)
    for item in iterable:
        yield place, item
        place += 1


def built_in_zip(these: Any, those: Any, /, *, strict: Any = False) -> Any:
    if not is_a(those, GENERATOR):
        return zip_by_first(these, ordered(those), len(those), strict)
    if is_a(these, GENERATOR):
        refuse("zip of two generators; make one of them a list")
    return zip_by_second(ordered(these), len(these), those, strict)


def zip_by_first(these: Any, those: Any, size: int, strict: Any) -> Iterator[Any]:
    place = 0
    for item in these:
        if not has_place(those, place, size):
            if strict:
                raise
            return
        yield item, item_at(those, place)
        place += 1
    if strict and has_place(those, place, size):
        raise


def zip_by_second(these: Any, size: int, those: Any, strict: Any) -> Iterator[Any]:
    """Python takes from the first before the second, and not from the second once that fails."""
    place, has_more = 0, has_place(these, 0, size)
    if has_more:
        item = item_at(these, 0)
    elif not strict:
        return
    for other in those:
        if not has_more:
            raise
        yield item, other
        place += 1
        if has_more := has_place(these, place, size):
            item = item_at(these, place)
        elif not strict:
            return
    if has_more and strict:
        raise


def built_in_reversed(items: Any, /) -> Any:
    return backwards(ordered(items), len(items))


def backwards(items: Any, size: int) -> Iterator[Any]:
    place = size - 1
    while has_place(items, place, size):
        yield item_at(items, place)
        place -= 1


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
    for item in items:
        mark = item if key is None else key(item)
        if not found or (mark > record if largest else mark < record):
            found, best, record = True, item, mark
    if found:
        return best
    if is_a(default, Known):
        raise
    return default


def built_in_max(items: Any, /, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, True)


def built_in_min(items: Any, /, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, False)


def contains(items: Any, wanted: Any) -> bool:
    return find(part(items, 0) if is_a(items, Set) else items, wanted) >= 0


def find(items: Any, wanted: Any) -> int:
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


# Lists


def built_in_list(items: Any = (), /) -> Any:
    return [item for item in items]


def built_in_sorted(items: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    result = list(items)
    result.sort(key=key, reverse=reverse)
    return result


def list_sort(items: Any, *, key: Any = None, reverse: Any = False) -> None:
    """While the keys are worked out, Python shows the list as empty."""
    unsorted = list(items)
    truncate(items, 0)
    marks = [item if key is None else key(item) for item in unsorted]
    if items or any(mark != mark for mark in marks):  # with a NaN, the order depends on the method
        raise
    for place in sorted_places(marks, whole(reverse)):
        items.append(unsorted[place])


def sorted_places(marks: Any, reverse: int) -> Any:
    """A merge sort, which keeps equal items in their order."""
    size, width = len(marks), 1
    places, merged = list(range(size)), list(range(size))
    while width < size:
        for first in range(0, size, 2 * width):
            middle, end = min(first + width, size), min(first + 2 * width, size)
            left, right = first, middle
            for place in range(first, end):
                takes_right = left == middle
                if left < middle and right < end:
                    one, other = marks[places[left]], marks[places[right]]
                    takes_right = one < other if reverse else other < one
                merged[place] = places[right if takes_right else left]
                left, right = left + (not takes_right), right + takes_right
        places, merged, width = merged, places, 2 * width
    return places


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
    for later in range(place % len(items) + 1, len(items)):
        items[later - 1] = items[later]
    truncate(items, len(items) - 1)
    return item


def list_remove(items: Any, wanted: Any, /) -> None:
    items.pop(items.index(wanted))


# Sets, for `len` and `in`. Python does not fix their order, so they cannot be gone through.


def built_in_set(items: Any = (), /) -> Any:
    result = recast(([],), Set)
    for item in items:
        result.add(item)
    return result


def set_add(items: Any, item: Any, /) -> None:
    if item not in items:
        part(items, 0).append(item)


# Dicts and Counters: a list of keys and one of values


def built_in_dict(pairs: Any = (), /) -> Any:
    table = recast(([], []), Dict)
    for key, value in pairs.items() if is_a(pairs, (Dict, Counter)) else pairs:
        table[key] = value
    return table


def new_counter(items: Any = None, /) -> Any:
    table = recast(([], []), Counter)
    if is_a(items, (Dict, Counter)):
        for key in items:
            table[key] = items[key]
    elif items is not None:
        for item in items:
            table[item] += 1
    return table


def dict_set(table: Any, key: Any, value: Any) -> None:
    if (place := find(table, key)) >= 0:
        part(table, 1)[place] = value
    else:
        part(table, 0).append(key)
        part(table, 1).append(value)


def dict_get(table: Any, key: Any, default: Any = None, /) -> Any:
    return default if (place := find(table, key)) < 0 else item_at(part(table, 1), place)


def dict_setdefault(table: Any, key: Any, default: Any = None, /) -> Any:
    if key not in table:
        table[key] = default
    return table[key]


def dict_item(table: Any, key: Any) -> Any:
    return item_at(part(table, 1), part(table, 0).index(key))


def counter_item(table: Any, key: Any) -> Any:
    return table.get(key, 0)


def counter_most_common(table: Any, n: Any = None) -> Any:
    pairs = list(table.items())
    if n == 1 and pairs:
        return [max(pairs, key=lambda pair: pair[1])]
    pairs.sort(key=lambda pair: pair[1], reverse=True)
    return pairs if n is None else pairs[: max(whole(n), 0)]


# Random numbers


def any_below(bound: int) -> int:
    if bound <= 2**21:
        return below(bound)
    while (drawn := bits_for(bound)) >= bound:
        pass
    return drawn


def as_int(bound: Any) -> int:
    """Before 3.12, `randrange` also takes a float that is whole."""
    if not is_a(bound, (BOOL, INT)) and (SINCE_3_12 or bound != int(bound)):
        raise
    return int(bound)


def random_randrange(random: Any, start: Any, stop: Any = None) -> Any:
    if stop is None:
        return any_below(as_int(start))
    return as_int(start) + any_below(as_int(stop) - as_int(start))


def random_randint(random: Any, a: Any, b: Any) -> Any:
    return random.randrange(a, b + 1)


def random_shuffle(random: Any, x: Any) -> None:
    for place in range(len(x) - 1, 0, -1):
        other = below(place + 1)
        x[place], x[other] = x[other], x[place]


def random_sample(random: Any, population: Any, k: Any) -> Any:
    """The first steps of a Fisher–Yates shuffle."""
    if is_a(population, (Dict, Counter, View, Set, GENERATOR)):
        refuse("a sample of anything but a list, a tuple or a range")
    if not 0 <= k <= len(population):
        raise
    if is_a(population, AllPlayers) and len(node_order()):
        return sample_players(population, k)
    pool = list(population)
    for place in range(k):
        other = place + below(len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
    return pool[:k]


def sample_players(players: Any, k: int) -> Any:
    """The same without copying them all: we shuffle their numbers, and then put those back."""
    order, chosen = node_order(), []
    swaps = [place + below(len(players) - place) for place in range(k)]
    for place, other in enumerate(swaps):
        chosen.append(players[order[other]])
        order[other] = order[place]
    for other in swaps:
        order[other] = other
    return chosen


def running_totals(weights: Any) -> Any:
    totals: Any = []
    for weight in weights:
        totals.append(totals[-1] + weight if totals else weight)
    return totals


def random_choices(
    random: Any, population: Any, weights: Any = None, *, cum_weights: Any = None, k: Any = 1
) -> Any:
    size = len(population)
    if weights is None and cum_weights is None:
        return [population[math.floor(random.random() * size)] for _ in range(k)]
    if weights is not None and cum_weights is not None:
        raise
    totals = running_totals(weights) if cum_weights is None else cum_weights
    total = totals[-1] + 0.0
    if len(totals) != size or not 0 < total < math.inf:
        raise
    chosen = []
    for _ in range(k):
        ticket, low, high = random.random() * total, 0, size - 1
        while low < high:
            middle = (low + high) // 2
            if ticket < totals[middle]:
                high = middle
            else:
                low = middle + 1
        chosen.append(population[low])
    return chosen
