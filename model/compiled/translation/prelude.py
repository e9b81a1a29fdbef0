"""Python's built-ins, in the Python that compiles. These are translated, and never run.

Each does what CPython does, step by step, so that ties and rounding come out the same. A bare
`raise` makes the compiled code give up, and Python then raises the real error.
"""

import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

COMPENSATED = sys.version_info >= (3, 12)  # whether sum() corrects its rounding
# Methods of random.Random that compile from their own source.
AS_IN_PYTHON = {
    name: name for name in ("uniform", "normalvariate", "expovariate", "lognormvariate")
}
AS_IN_PYTHON["gauss"] = "normalvariate"  # which keeps no second number for later


# Primitives, which the translator knows by their identity.


def kind_of(value: Any) -> Any:
    """The name of the value's kind."""


def marked(parts: Any, name: str, detail: str) -> Any:
    """A tuple, as a kind with this name and detail."""


def drop_last(items: Any) -> None:
    """Shorten a list by one."""


def members(items: Any) -> Any:
    """The list behind a set."""


def of_link(player: Any, array: str, place: int) -> Any:
    """The weight or the odds of one of the player's links."""


# Players


def tie_weights(player: Any, weighted: bool) -> Any:
    return [of_link(player, "weights", i) if weighted else 1.0 for i in range(player.degree)]


def pick_by_weight(player: Any) -> Any:
    luck, low, high = player.random.random(), 0, len(player.neighbours) - 1
    while low < high:
        middle = (low + high) // 2
        if luck < of_link(player, "odds", middle):
            high = middle
        else:
            low = middle + 1
    return player.neighbours[low]


def lesson(learner: Any, strategy: Any, teacher: Any = None) -> Any:
    return marked((learner, strategy, teacher), "tuple", "lesson")


# Numbers


def larger(one: Any, other: Any) -> Any:
    return other if other > one else one


def smaller(one: Any, other: Any) -> Any:
    return other if other < one else one


def built_in_abs(x: Any) -> Any:
    return -x if x < 0 else +x


def built_in_divmod(x: Any, y: Any) -> Any:
    return x // y, x % y


def built_in_pow(base: Any, exponent: Any) -> Any:
    return base**exponent


def log(x: Any, base: Any) -> Any:
    return math.log(x) / math.log(base)


def int_pow(base: Any, exponent: Any) -> Any:
    if exponent < 0:
        return math.pow(base, exponent)
    result = 1
    for _ in range(exponent):
        result *= base
    return result


def float_pow(base: Any, exponent: Any) -> Any:
    return math.pow(base, exponent)


def float_mod(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    return rest + y if rest and (y < 0) != (rest < 0) else rest


def float_floordiv(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    near = (x - rest) / y - (1.0 if rest and (y < 0) != (rest < 0) else 0.0)
    whole = float(math.floor(near))
    return whole + 1 if near - whole > 0.5 else whole


def ratio_add(x: Any, y: Any) -> Any:
    common, rest = x.denominator, y.denominator
    while rest:
        common, rest = rest, common % rest
    mine, theirs = x.denominator // common, y.denominator // common
    return Fraction(x.numerator * theirs + y.numerator * mine, mine * y.denominator)


def ratio_sub(x: Any, y: Any) -> Any:
    return ratio_add(x, Fraction(-y.numerator, y.denominator))


def ratio_mul(x: Any, y: Any) -> Any:
    return Fraction(x.numerator * y.numerator, x.denominator * y.denominator)


def ratio_div(x: Any, y: Any) -> Any:
    if x.denominator == y.denominator == 1:  # two ints, perhaps, which would give a float
        raise
    top, bottom = x.numerator * y.denominator, x.denominator * y.numerator
    return Fraction(-top, -bottom) if bottom < 0 else Fraction(top, bottom)


# Going through items


def built_in_range(start: Any, stop: Any = None, step: Any = 1) -> Iterator[Any]:
    if step == 0 or kind_of(start + step) != "int":
        raise
    at, end = (0, start) if stop is None else (start, stop)
    if kind_of(end + 0) != "int":
        raise
    while at < end if step > 0 else at > end:
        yield at
        at += step


def built_in_enumerate(items: Any, start: Any = 0) -> Iterator[Any]:
    for item in items:
        yield start, item
        start += 1


def built_in_zip(these: Any, those: Any, *, strict: Any = False) -> Iterator[Any]:
    firsts, seconds = list(these), list(those)
    if strict and len(firsts) != len(seconds):
        raise
    for place in range(min(len(firsts), len(seconds))):
        yield firsts[place], seconds[place]


def built_in_reversed(items: Any) -> Iterator[Any]:
    for place in range(len(items) - 1, -1, -1):
        yield items[place]


def built_in_map(function: Any, items: Any) -> Iterator[Any]:
    for item in items:
        yield function(item)


def built_in_filter(function: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if item if function is None else function(item):
            yield item


def built_in_next(items: Any, default: Any = ...) -> Any:
    if kind_of(items) != "lazy":
        raise
    for item in items:
        return item
    if kind_of(default) == "known":
        raise
    return default


def built_in_any(items: Any) -> bool:
    for item in items:
        if item:
            return True
    return False


def built_in_all(items: Any) -> bool:
    for item in items:
        if not item:
            return False
    return True


def built_in_sum(items: Any, start: Any = 0) -> Any:
    total, lost = start, 0
    for item in items:
        after = total + item
        if COMPENSATED and (kind_of(item) == "float" or kind_of(item) == "number"):
            lost += (total - after) + item if abs(total) >= abs(item) else (item - after) + total
        total = after
    return total + lost if COMPENSATED and lost and lost - lost == 0 else total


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
    if kind_of(default) == "known":
        raise
    return default


def built_in_max(items: Any, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, True)


def built_in_min(items: Any, *, key: Any = None, default: Any = ...) -> Any:
    return extreme(items, key, default, False)


def contains(items: Any, wanted: Any) -> bool:
    if kind_of(items) == "set":
        return wanted in members(items)
    for item in items:
        if item == wanted:
            return True
    return False


# Lists


def built_in_list(items: Any = ()) -> Any:
    return [item for item in items]


def built_in_sorted(items: Any, *, key: Any = None, reverse: Any = False) -> Any:
    result = list(items)
    result.sort(key=key, reverse=reverse)
    return result


def list_sort(items: Any, *, key: Any = None, reverse: Any = False) -> None:
    """By insertion, which keeps equal items in their order."""
    marks = [item if key is None else key(item) for item in items]
    for end in range(len(items)):
        item, mark, place = items[end], marks[end], end
        if mark != mark:
            raise
        while place and (marks[place - 1] < mark if reverse else mark < marks[place - 1]):
            items[place], marks[place] = items[place - 1], marks[place - 1]
            place -= 1
        items[place], marks[place] = item, mark


def concatenate(these: Any, those: Any) -> Any:
    return [*these, *those]


def repeat(items: Any, times: Any) -> Any:
    return [item for _ in range(times) for item in items]


def sliced(items: Any, start: Any, stop: Any) -> Any:
    size = len(items)
    first = 0 if start is None else max(start + size, 0) if start < 0 else start
    end = size if stop is None else stop + size if stop < 0 else min(stop, size)
    return [items[place] for place in range(first, end)]


def list_copy(items: Any) -> Any:
    return list(items)


def list_extend(items: Any, more: Any) -> None:
    for item in list(more):
        items.append(item)


def list_count(items: Any, wanted: Any) -> int:
    return sum(item == wanted for item in items)


def list_index(items: Any, wanted: Any) -> Any:
    return next(place for place, item in enumerate(items) if item == wanted)


def list_pop(items: Any, place: Any = -1) -> Any:
    item = items[place]
    for later in range(place % len(items) + 1, len(items)):
        items[later - 1] = items[later]
    drop_last(items)
    return item


def list_remove(items: Any, wanted: Any) -> None:
    items.pop(items.index(wanted))


# Sets, which can be counted and asked, but not gone through: their order is Python's secret


def built_in_set(items: Any = ()) -> Any:
    result = marked(([],), "set", "set")
    for item in items:
        result.add(item)
    return result


def set_add(items: Any, item: Any) -> None:
    if item not in items:
        members(items).append(item)


# Dicts and Counters: a list of keys and one of values


def built_in_dict(pairs: Any = None) -> Any:
    table = marked(([], []), "dict", "dict")
    if kind_of(pairs) == "dict":
        return dict(pairs.items())
    if pairs is not None:
        for key, value in pairs:
            table[key] = value
    return table


def counter(items: Any = ()) -> Any:
    table = marked(([], []), "dict", "counter")
    if kind_of(items) == "dict":
        raise
    for item in items:
        table[item] += 1
    return table


def dict_set(table: Any, key: Any, value: Any) -> None:
    if key in table:
        table._values[table._keys.index(key)] = value
    else:
        table._keys.append(key)
        table._values.append(value)


def dict_get(table: Any, key: Any, default: Any = None) -> Any:
    for place, known in enumerate(table._keys):
        if known == key:
            return table._values[place]
    return default


def dict_setdefault(table: Any, key: Any, default: Any = None) -> Any:
    if key not in table:
        table[key] = default
    return table[key]


def dict_item(table: Any, key: Any) -> Any:
    return table.get(key, 0) if table._counts else table._values[table._keys.index(key)]


def dict_keys(table: Any) -> Any:
    return list(table._keys)


def dict_values(table: Any) -> Any:
    return list(table._values)


def dict_items(table: Any) -> Any:
    return list(zip(table._keys, table._values))


def dict_most_common(table: Any, n: Any = None) -> Any:
    if not table._counts or (n is not None and n < 0):
        raise
    return sorted(table.items(), key=lambda pair: pair[1], reverse=True)[:n]


def strategies_item(strategies: Any, name: Any) -> Any:
    return next(one for one in strategies._all if one.name == name)


def strategies_values(strategies: Any) -> Any:
    return list(strategies._all)


# Random numbers


def random_randrange(random: Any, start: Any, stop: Any = None) -> Any:
    return random._randbelow(start) if stop is None else start + random._randbelow(stop - start)


def random_randint(random: Any, a: Any, b: Any) -> Any:
    return a + random._randbelow(b + 1 - a)


def random_shuffle(random: Any, items: Any) -> None:
    for place in range(len(items) - 1, 0, -1):
        other = random._randbelow(place + 1)
        items[place], items[other] = items[other], items[place]


def random_sample(random: Any, population: Any, k: Any) -> Any:
    pool = list(population)
    if not 0 <= k <= len(pool):
        raise
    for place in range(k):
        other = place + random._randbelow(len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
    return pool[:k]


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
