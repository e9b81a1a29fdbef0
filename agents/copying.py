"""How `copy.deepcopy` and `pickle` get through thousands of players who refer to each other.

Following a player to its neighbour, and on to that one's neighbour, would overflow the stack. So a
player is first copied empty, and its model then fills in all players side by side.
"""

import copyreg
from collections.abc import Iterable
from typing import Any, Self

import mesa


class CopiedWithModel(mesa.Agent):
    """An agent whose attributes travel in its model's state."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), {"model": self.model}  # type: ignore[attr-defined]

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        fill_in([(twin, self.__getstate__())])
        return twin


def states_of(agents: Iterable[mesa.Agent]) -> list[tuple[mesa.Agent, Any]]:
    """What a model must carry for these agents."""
    ours = (agent for agent in dict.fromkeys(agents) if isinstance(agent, CopiedWithModel))
    return [(agent, agent.__getstate__()) for agent in ours]


def fill_in(states: Iterable[tuple[mesa.Agent, Any]]) -> None:
    """Give empty agents their attributes."""
    for agent, state in states:
        if hasattr(agent, "__setstate__"):
            agent.__setstate__(state)
            continue
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(agent).update(attributes)
        for name, value in slots.items():
            setattr(agent, name, value)
