"""Signs that an edge list is not what its author meant. We take it as it is, and say so."""

import re
import unicodedata
from collections.abc import Collection

from .cells import is_number, to_number
from .listing import count, quote


def notes_on_names(names: Collection[str]) -> list[str]:
    """Notes on names that look alike, and on a few words among many numbers."""
    joined = " " + " ".join(names)
    if joined.isascii() and joined.replace(" ", "").isdecimal() and not re.search(r" 0\d", joined):
        return []
    notes, seen = [], dict[object, str]()
    twins = [(twin, name) for name in names if (twin := seen.setdefault(_gist(name), name)) != name]
    if twins:
        example = " and ".join(map(quote, twins[0]))
        notes.append(f"{count(len(twins), 'pair')} of names that look alike kept apart ({example})")
    texts = [name for name in names if name[0].isalpha() or not is_number(name)]
    if 0 < len(texts) <= len(names) / 10:
        notes.append(
            f"{count(len(texts), 'word')} among numbers taken as names ({quote(texts[0])})"
        )
    return notes


def _gist(name: str) -> object:
    name = unicodedata.normalize("NFKC", name)
    if not name[:1].isalpha() and len(name) < 30 and is_number(name):
        return int(name) if name.isdecimal() else to_number(name)
    return "".join(name.casefold().rstrip(".").split())
