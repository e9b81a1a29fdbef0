"""The building blocks that are not written in Python."""

import sys
from typing import Any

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
is_searchable = _primitive("whether `place_among` can find this value in this list")
place_among = _primitive("where a player first stands in a list, or −1")
truncate = _primitive("keep only so many of a list's items")
floored = _primitive("a float, rounded down")
zero_like = _primitive("0.0 with the sign of a float")
below = _primitive("a random int below a bound of at most 2²¹")
bits_for = _primitive("as many random bits as a bound has")
of_link = _primitive("the weight or the odds of one of a player's links")
node_order = _primitive("a scratch array that holds 0 … n − 1; empty on the fast path")
population = _primitive("the listed strategies")
strategy_of = _primitive("a strategy from a listed name and two floats")
run_array = _primitive("an array of the run's, which lasts from call to call")
is_weighted = _primitive("whether ties have a strength")
is_directed = _primitive("whether a tie has a direction")
need_links = _primitive("unless this holds, play the round again with more room for links")
may_add_link = _primitive("unless this holds, refuse the run for having too many ties")
append = _primitive("add an item at the end of a list or a deque, whatever its maxlen")
prepend = _primitive("add an item at the start of a deque")
drop_first = _primitive("remove its first item, which must be there")
put_at = _primitive("replace an item by its place, which is not checked")
empty_deque = _primitive("a new deque with this maxlen")
maxlen_of = _primitive("a deque's maxlen, or NO_MAXLEN")
new_table = _primitive("an empty table of this class")
hash_of = _primitive("a number that is the same for equal keys")
note_change = _primitive("count a change to a deque or a table")
changes_of = _primitive("that count; 0 for other sequences")
