"""What `player.benefactor` gives after rounds in which the engine has not noted it."""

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
            "your code reads `benefactor`, which the compiled engine notes only if the players' "
            "own choices use it; give `engine='agents'`",
            "engine",
        )
