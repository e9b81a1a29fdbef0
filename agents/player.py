"""The player: a Mesa agent that starts chains of help and passes them on."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from fractions import Fraction
from random import Random
from typing import Any

import mesa

from upstream.inputs.errors import InputError

from .copying import CopiedWithModel
from .strategy import Strategy

MILLION = 10**6  # b and c have six decimals, so every payoff is a whole number of millionths
HOPS = range(10_000_000)  # that a chain may have; even with p = 0.999, none comes near the end


class Player(CopiedWithModel):
    """One member of the population, on one node of the network.

    To change how all players behave, subclass this and pass it as `player_class=`.
    The methods to override first are `starts_chain`, `passes_on` and `choose_recipient`.

    Attributes:
        strategy, played: Its strategy now, and the one that earned the latest payoff.
        received, given: Its counts of help in the latest round.
        benefactor: Who has just helped it; None when it starts a chain.
        pos, neighbours: The number of its node, and the players that it can help.
        random: The run's random numbers.
    """

    model: Any
    pos: Any
    _is_zealot: bool  # only in a run with `zealots`
    random: Random = None  # type: ignore[assignment]  # Mesa's property is slow for every hop

    def __init__(self, model: mesa.Model, strategy: Strategy) -> None:
        super().__init__(model)
        self.pos = getattr(model, "next_node", None)
        self.random = model.random
        self.neighbours: list[Player] = []
        self._odds: Sequence[float] = ()  # with weights: the chance of this neighbour or an earlier
        self.strategy = strategy
        self.played = strategy
        self.received = 0
        self.given = 0
        self._chains = 0  # that it has started in the latest round
        self.benefactor: Player | None = None

    # Where the player lives

    def look_around(self) -> None:
        """Learn from the grid who the neighbours are. This is called once all players exist."""
        self.neighbours = self.model.ties.around(self.pos)
        if self.model.ties.given.weighted:
            self._odds = self.model.ties.odds_of(self.pos)

    @property
    def tie_weights(self) -> list[float]:
        """The strength of the tie to each of its neighbours; 1 unless the network is weighted."""
        ties = self.model.ties
        return ties.weights_of(self.pos) if ties.given.weighted else [1.0] * self.degree

    @property
    def degree(self) -> int:
        """The number of neighbours."""
        return len(self.neighbours)

    @property
    def name(self) -> Any:
        """The name of the player's node in the user's network, or else its number."""
        if not hasattr(self, "model"):
            raise InputError("a player has its name only after super().__init__(model, strategy)")
        return self.model.ties.given.name(self.pos)

    # Its three choices, which it leaves to its strategy

    def starts_chain(self) -> bool:
        """Help somebody unprompted?"""
        return self.strategy.starts_chain(self)

    def passes_on(self) -> bool:
        """Having just been helped, help somebody in turn?"""
        return self.strategy.passes_on(self)

    def choose_recipient(self) -> Player:
        """Whom to help?"""
        return self.strategy.choose_recipient(self)

    def _pick_by_weight(self) -> Player:
        return self.neighbours[bisect(self._odds, self.random.random())]

    # Its partners

    def review_ties(self) -> None:
        """An updater's chance to add or drop ties, after the round's lessons. Ours keeps them."""

    def add_tie(self, other: Player, weight: float = 1) -> None:
        """Make another player a neighbour, at once; unless the network is directed, both ways."""
        self.model.ties.add(self, other, weight)

    def drop_tie(self, other: Player) -> None:
        """Remove a neighbour, at once; unless the network is directed, both ways."""
        self.model.ties.drop(self, other)

    # The game

    def open_accounts(self) -> None:
        """Begin a round with nothing received and nothing given."""
        self.played = self.strategy
        self.received = self.given = self._chains = 0

    def start_chain(self) -> None:
        """Perhaps help a neighbour, who perhaps helps a neighbour, until somebody stops."""
        self.benefactor = None
        if not self.starts_chain():
            return
        giver, events = self, self.model.events
        self._chains += 1
        for _ in HOPS:
            if not giver.neighbours:
                return
            recipient = giver.choose_recipient()
            giver.given += 1
            recipient.received += 1
            recipient.benefactor = giver
            if events:
                events.note_help(self, recipient)
            if not recipient.passes_on():
                return
            giver = recipient
        raise InputError(
            f"a chain of help has not ended after {len(HOPS):,} hops: "
            f"passes_on must sometimes return False, and for {giver!r} it does not"
        )

    @property
    def payoff(self) -> float:
        """b for each help received, less c for each help given, in the latest round.

        Summed in whole millionths, so that equal payoffs are equal: 1.1 × 30 is exactly 33.
        """
        b, c = self.model.parameters.millionths
        return (b * self.received - c * self.given) / MILLION

    # What update rules ask of it

    @property
    def score(self) -> float | Fraction:
        """What players compare: the payoff, or with `payoff="average"` the payoff per neighbour."""
        if self.model.parameters.payoff == "average":
            return Fraction(round(self.payoff * MILLION), MILLION * max(self.degree, 1))
        return self.payoff

    def meet_neighbour(self) -> Player:
        """Pick one neighbour to compare scores with."""
        neighbour = self._pick_by_weight() if self._odds else self.random.choice(self.neighbours)
        if self.model.events:
            self.model.events.meetings[self] = neighbour
        return neighbour

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.pos}: {self.strategy}>"
