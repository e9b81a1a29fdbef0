"""What the words of a table say: headings, totals, and the marks of a missing value."""

import re
from collections import defaultdict
from enum import Enum
from functools import lru_cache

# In this very case: Na and Nan are names.
MISSING = frozenset(
    {"", "NA", "na", "N/A", "n/a", "N.A.", "n.a.", "<NA>", "NaN", "nan", "NAN", "nil", "missing"}
    | {"None", "none", "NONE", "null", "NULL", "Null", "\\N", "?", "??", ".", "-", "--", "–", "—"}
    | {"#N/A", "#NA", "#NV", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!"}
)
TOTAL = re.compile(r"((grand|row|col(umn)?)[ ._]?)?(totals?|sums?|summe)\W*|all|gesamt|σ", re.I)


class Sense(Enum):
    """What a column holds, by its heading. If several words fit, the first sense here wins."""

    TIME = (
        "t time timestamp ts datetime date day week month year hour start end begin onset terminus "
        "stop finish wave period round step since until zeit datum jahr"
    )
    STRENGTH = (
        "w weight wt strength value val count n freq frequency intensity closeness score rating "
        "tie link edge linked connected knows friendship amount times meetings interactions "
        "contacts duration gewicht poids peso"
    )
    TRAIT = (
        "type kind sign layer category relation relationship sex gender age grade race color "
        "colour note comment key rank role x y lat lon size"
    )
    THING = (
        "event group club movie film paper article item product course project board company firm "
        "team organization organisation org committee meeting activity plant site place location "
        "tag topic book song repo flock class species affiliation venue hobby subject"
    )
    NAMED = (
        "friend nomination nominee nominated nom choice alter contact neighbour neighbor partner "
        "advisor adviser mentor manager boss supervisor target recipient receiver taker peer "
        "colleague crush like liked helper helped follows friendid freund ami amigo copain"
    )
    NODE = (
        "id name node vertex label person people actor user ego respondent student pupil child "
        "member individual ind employee author character source sender giver animal player "
        "participant subj first second who whom v"
    )
    UNKNOWN = ""


_SENSES = {word: sense for sense in Sense for word in sense.value.split()}
_FILLERS = {"id", "name", "node", "label", "col", "user", "person", "no", "idx", "index", "vertex"}
_FILLERS |= {"code", "email"}
_DURATIONS = {"seconds", "minutes", "mins", "hours", "hrs", "days", "weeks", "months", "years"}
_ROLES = {
    "source": "target destination dest sink",
    "src": "dst dest tgt trg",
    "from": "to",
    "origin": "destination dest",
    "ego": "alter",
    "send": "receive",
    "sender": "receiver recipient",
    "giver": "taker receiver recipient",
    "donor": "recipient",
    "nominator": "nominee",
    "caller": "callee",
    "follower": "followee followed",
}
_SHORT_ROLES = {"i": "j", "u": "v", "von": "nach", "de": "a vers para"}  # or are they names?
_PLACE = re.compile(
    r"\d+(st|nd|rd|th)?|first|second|third|fourth|fifth|one|two|three|(?<= )[a-eijxy]$"
)


def plain(cell: str) -> str:
    """A heading without its letter case, spaces and signs."""
    return re.sub(r"[\W_]", "", cell).casefold()


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """The words and numbers in start_time, FromNodeId or friend2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).casefold()
    return tuple(re.findall(r"\d+(?:st|nd|rd|th)?|[^\W\d_]+", spaced))


def sense_of(heading: str) -> Sense:
    """What a heading says of its column."""
    words = words_of(heading)
    if re.fullmatch(r"(19|20)\d\d", heading):
        return Sense.TIME
    if len(words) > 1:  # a letter means something only on its own
        words = tuple(word for word in words if len(word) > 1)
    senses = {_SENSES.get(word) or _SENSES.get(word.removesuffix("s")) for word in words}
    if len(words) > 3:  # a question, such as "Whom do you spend time with?"
        senses -= {Sense.TIME, Sense.STRENGTH, Sense.THING}
    if Sense.STRENGTH in senses and {"id", "label", "type", "key"} & {*words}:
        return Sense.TRAIT
    return next((sense for sense in Sense if sense in senses), Sense.UNKNOWN)


def is_duration(heading: str) -> bool:
    """Whether a heading counts units of time, as in hours or years_known."""
    return not _DURATIONS.isdisjoint(words_of(heading))


def named_ends(cells: list[str], sure: bool = False) -> tuple[int, int] | None:
    """The columns that a header calls source and target, or the like."""
    bare = [plain(cell) for cell in cells[:100]]
    stems = ["".join(x for x in words_of(cell) if x not in _FILLERS) for cell in cells[:100]]
    joined = [re.sub(r"^node|(node)?(id|name|label)?$", "", name) for name in bare]
    for names in (bare, stems, joined):
        for tail, heads in (_ROLES if sure else _ROLES | _SHORT_ROLES).items():
            for head in heads.split():
                if names.count(tail) == names.count(head) == 1:
                    return names.index(tail), names.index(head)
    return None


def series_in(cells: list[str]) -> list[list[int]]:
    """The columns whose headings differ only in a number, as friend1, friend2 and friend3 do."""
    series: dict[str, list[int]] = defaultdict(list)
    stem = ""
    for place, cell in enumerate(cells):
        if cell:  # an empty heading goes on from the one before it
            stem = plain(_PLACE.sub("", " ".join(words_of(cell))))
            stem = re.sub(r"^(node|vertex|id|user|person|actor|name)[abijxy]$", r"\1", stem)
            stem += "_" * bool(stem and re.search(r"\d_\d", cell))  # Q2_1 is a part, unlike Q1.
        if stem:
            series[stem].append(place)
    return [places for places in series.values() if len(places) > 1]


def shape_of(name: str) -> str:
    """How a name looks: Mary Ann is 'Aa Aa', and n17 is 'l9'."""

    def look(run: re.Match[str]) -> str:
        word = run[0]
        if word[0].isdigit() or len(word) == 1:
            return "9" if word[0].isdigit() else "l"
        return "A" if word.isupper() else "Aa" if word[0].isupper() else "a"

    return re.sub(r"\d+|[^\W\d_]+", look, name[:60])
