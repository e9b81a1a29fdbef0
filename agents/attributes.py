"""What a player has, declared once.

From `STOCK` come the arrays that compiled code plays on, the players' table, and what a checkpoint
or a copy of a compiled run holds.
"""

from collections import Counter, deque
from enum import IntEnum
from typing import NamedTuple

from .strategy import Strategy

# The private attributes that other folders must name. SETTINGS is one of a strategy.
CHAINS, ODDS, ZEALOT, SETTINGS = "_chains", "_odds", "_is_zealot", "_settings"


class Tag(IntEnum):
    """The types of value that a column can hold."""

    UNSET = 0
    NONE = 1
    BOOL = 2
    INT = 3
    FLOAT = 4
    TEXT = 5
    PLAYER = 6
    STRATEGY = 7
    # A container is in the `Heap`, and its word says where.
    LIST = 8
    DEQUE = 9
    TUPLE = 10
    HELD_STRATEGY = 11  # one inside a container
    SET = 12
    DICT = 13
    COUNTER = 14


TAGS = {type(None): Tag.NONE, bool: Tag.BOOL, int: Tag.INT, float: Tag.FLOAT, str: Tag.TEXT}
TAGS |= {Strategy: Tag.STRATEGY, list: Tag.LIST, deque: Tag.DEQUE, tuple: Tag.TUPLE}
TAGS |= {set: Tag.SET, dict: Tag.DICT, Counter: Tag.COUNTER}


def tag_of_class(cls: type) -> Tag | None:
    """The tag of this class's values. A player has none here, since its class may be any."""
    return TAGS.get(cls) or (Tag.STRATEGY if issubclass(cls, Strategy) else None)


class Column(NamedTuple):
    """One attribute of the players."""

    tag: Tag | None  # the type of all its values, or None if each has its own
    dtype: str | None = None  # of its array; None if it is worked out from the others
    in_table: bool = True


STOCK = {
    "name": Column(None),
    "strategy": Column(Tag.STRATEGY, "uint8"),  # after the round's update
    "played": Column(Tag.STRATEGY, "uint8"),  # before it: the strategy that earned the payoff
    "degree": Column(Tag.INT),
    "payoff": Column(Tag.FLOAT),
    "received": Column(Tag.INT, "int32"),
    "given": Column(Tag.INT, "int32"),
    CHAINS: Column(Tag.INT, "int32", in_table=False),
    "benefactor": Column(None, "int64", in_table=False),
}
OWN = Column(None, "int64")
STORED = [name for name, column in STOCK.items() if column.dtype]
TABLE = [name for name, column in STOCK.items() if column.in_table]
# A player's place in the model, which no round changes. Its neighbours belong to `Ties`.
PLACE = ("model", "unique_id", "pos", "random", ODDS)
ATTRIBUTES = frozenset([*STORED, *PLACE, "neighbours"])  # all that our own player holds
