"""Reading `player.benefactor` is refused after rounds in which the engine has not noted it."""

from typing import Any

from upstream.inputs.errors import NotNotedError


class UnknownBenefactor:
    """Stands on the class, so Python asks it only about a player that lacks the attribute."""

    def __get__(self, player: Any, _: Any = None) -> Any:
        if player is None:
            return self
        if "given" not in vars(player):
            raise AttributeError("a player has a benefactor only after super().__init__")
        raise NotNotedError(
            "`benefactor`, which the compiled engine notes only if the players' "
            "own choices use it; give `engine='agents'`"
        )


def forget_benefactors(players: list[Any]) -> None:
    """After rounds on the fast path, which does not note who helped whom last."""
    if "benefactor" in vars(players[0]):
        from upstream.agents.copying import CopiedWithModel

        if "benefactor" not in vars(CopiedWithModel):  # only now: it slows Python's hops by a tenth
            CopiedWithModel.benefactor = UnknownBenefactor()
        for player in players:
            player.__dict__.pop("benefactor", None)
