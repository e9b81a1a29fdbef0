"""Signs that an edge list is not what its author meant. We take it as it is, and say so."""

import unicodedata
from collections.abc import Collection

from .cells import is_number, to_number
from .listing import count, quote


def doubts_about(names: Collection[str]) -> list[str]:
    """Notes on names that look alike, and on a few words among many numbers."""
    if all(
        name.isdecimal() and name.isascii() and (name[0] != "0" or name == "0") for name in names
    ):
        return []
    notes, seen = [], dict[object, str]()
    twins = [(twin, name) for name in names if (twin := seen.setdefault(_gist(name), name)) != name]
    if twins:
        example = " and ".join(map(quote, twins[0]))
        notes.append(f"{count(len(twins), 'pair')} of names that look alike kept apart ({example})")
    texts = [name for name in names if not is_number(name)]
    if 0 < len(texts) <= len(names) / 10:
        notes.append(
            f"{count(len(texts), 'word')} among numbers taken as names ({quote(texts[0])})"
        )
    return notes


def doubts_about_weights(weights: Collection[str]) -> list[str]:
    """A note on rows whose weight suggests that they are no edge, or a hostile one."""
    naught = {x for x in set(weights) if is_number(x) and to_number(x) <= 0}
    kept = sum(weight in naught for weight in weights)
    return [f"{count(kept, 'edge')} kept despite a value of 0 or less"] if kept else []


def _gist(name: str) -> object:
    name = unicodedata.normalize("NFKC", name)
    if len(name) < 30 and is_number(name):
        return int(name) if name.isdecimal() else to_number(name)
    return " ".join(name.casefold().rstrip(".").split())
