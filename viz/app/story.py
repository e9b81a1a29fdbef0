"""One real round, told slowly: a chain hop by hop, and then one player's update."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from upstream.agents import Player, Strategy
from upstream.model import UpstreamModel
from upstream.model.scheduler import Events

Scene = dict[str, Any]
GOOD_LENGTH = 5  # players in a chain that shows the idea and holds a class's attention
MOST_HOPS = 12
MOST_TAGS = 8


def tell(model: UpstreamModel) -> list[Scene]:
    """The scenes of the round that the model has just played with `record_events`."""
    events = model.events or Events()
    return [*_chain(model, events), *_update(model, events)]


def _scene(caption: str, focus: Player, cast: list[Player], **more: Any) -> Scene:
    nodes = [player.pos for player in cast]
    scene = {"caption": caption, "focus": focus.pos, "cast": nodes, "before": True}
    return scene | {"links": [], "tags": [], "arrow": None} | more


def _who(player: Player) -> str:
    own_name = player.model.network.names is not None
    return f"{player.name if own_name else f'Player {player.pos}'} ({_kind(player, player.played)})"


def _kind(player: Player, strategy: Strategy) -> str:
    """A strategy's name. Where traits evolve, that tells only of ancestors, so we give p and q."""
    evolves = player.model.parameters.evolve
    return f"p = {strategy.p:.2f}, q = {strategy.q:.2f}" if evolves else strategy.name


def _gifts(model: UpstreamModel) -> Scene:
    """A round without chains. Of a variant's own way to give, we see only the counts."""
    giver = max(model.players, key=lambda one: one.given)
    if not giver.given:
        return _scene("Nobody starts a chain in this round.", giver, []) | {"focus": None}
    count, givers = giver.given, sum(one.given > 0 for one in model.players)
    return _scene(
        f"In this variant, help does not travel in chains. {givers} players give in this round. "
        f"{_who(giver)} gives most: {count} time{'s' * (count > 1)}.",
        giver,
        [giver, *giver.neighbours],
        links=[(giver.pos, one.pos) for one in giver.neighbours],
        tags=[(giver.pos, f"gives {count}", False)],
    )


def _chain(model: UpstreamModel, events: Events) -> Iterator[Scene]:
    if not events.chains:
        yield _gifts(model)
        return
    chain = min(
        events.chains.values(), key=lambda one: abs(len(set(one)) + len(one) - 2 * GOOD_LENGTH)
    )
    b, c = model.parameters.b, model.parameters.c
    hops = [(giver.pos, recipient.pos) for giver, recipient in pairwise(chain)]
    for hop, (giver, recipient) in enumerate(pairwise(chain[: MOST_HOPS + 1])):
        deed = "passes the help on" if hop else "starts a chain"
        yield _scene(
            f"{_who(giver)} {deed} and pays {c:g}. {_who(recipient)} gains {b:g}.",
            giver,
            chain[: hop + 2],
            links=hops[:hop],
            arrow=hops[hop],
            tags=[(giver.pos, f"−{c:g}", False), (recipient.pos, f"+{b:g}", True)],
        )
    yield _scene(
        f"{_who(chain[-1])} keeps the help, and the chain ends after {len(hops)} "
        f"hop{'s' * (len(hops) > 1)}. This round had {len(events.chains)} chains.",
        chain[-1],
        chain,
        links=hops,
    )


def _update(model: UpstreamModel, events: Events) -> Iterator[Scene]:
    """An update that switched somebody, if the round had one."""
    if not events.updaters:
        return
    lesson = events.lessons[-1] if events.lessons else None  # the last is never overruled
    player = lesson.learner if lesson else events.updaters[0]
    if lesson and lesson.teacher is None:
        caption = f"{_who(player)} mutates, and now plays {_kind(player, lesson.strategy)}."
        yield _scene(caption, player, [player], before=False)
        return
    if lesson and lesson.teacher and events.meetings:
        others = [lesson.teacher]
    else:
        others = [events.meetings[player]] if player in events.meetings else player.neighbours
    best = sorted(others, key=lambda other: -other.score)[:MOST_TAGS]
    shown: dict[str, Any] = {
        "links": [(player.pos, other.pos) for other in others],
        "tags": [(one.pos, f"{float(one.score):.4g}", False) for one in [*best[::-1], player]],
    }
    payoff = "average payoff per neighbour" if model.parameters.payoff == "average" else "payoff"
    whom = _who(others[0]) if len(others) == 1 else f"its {len(others)} neighbours"
    yield _scene(
        f"Now {len(events.updaters)} players reconsider. {_who(player)} compares its {payoff}, "
        f"{float(player.score):.4g}, with {whom}.",
        player,
        [player, *others],
        **shown,
    )
    caption = f"{_who(player)} stays as it is. Nobody switches in this round."
    if lesson and lesson.teacher:
        caption = (
            f"It copies {_who(lesson.teacher)}, who has {lesson.teacher.degree} neighbours and "
            f"whose {payoff} is {float(lesson.teacher.score):.4g}, and now plays "
            f"{_kind(player, lesson.strategy)}."
        )
        shown["arrow"] = (lesson.teacher.pos, player.pos)
    yield _scene(caption, player, [player, *others], before=False, **shown)
