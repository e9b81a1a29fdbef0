"""`Program`: a rule and a kind of player as machine code, and what is known of what they do."""

from dataclasses import dataclass
from enum import IntEnum

from upstream.inputs.errors import InputError


class Reach(IntEnum):
    """How far from the updating player something lies, at most."""

    NOBODY = 0
    SELF = 1
    PAIR = 2  # the player, or the one neighbour that it meets
    NEIGHBOURS = 3
    ANYONE = 4
    INVENTED = 5  # a strategy that nobody need have


class UncompilableError(InputError):
    """Code that only the agents engine can run. The message has its file, line and construct."""


@dataclass(frozen=True)
class Program:
    """Its entry points take a `world` of words, one for each slot, and two numbers.

    `decide(world, player, partner)` returns 256 × learner + strategy, or −1 for no lesson. A
    program that is `in_order` also has `open_accounts`, `start_chain` and `payoff`, each for the
    players from one number up to another. Any of them returns −2 − i to give up at `places[i]`.
    """

    code: bytes  # an object file
    slots: list[str]
    texts: list[str]  # the strings in the code; a string is held as its place in this list
    fields: dict[str, str]  # the kind of each attribute that players keep
    places: list[tuple[str, int]]
    in_order: bool  # whether it must be played chain by chain, as the scheduler does
    reads: int  # the `Reach` of the accounts that the rule reads
    teaches: int  # and of the learners and the strategies in its lessons
    meets: bool  # whether it takes a partner that was drawn in advance
