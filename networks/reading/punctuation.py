"""Text that is a table only once some of its punctuation is rewritten."""

import re
from collections.abc import Callable
from typing import Any

ATTRIBUTES = re.compile(rb"""(?m)[ \t,;|]"?(\{.*\})"?[ \t]*$""")  # NetworkX's, after an edge
WEIGHT = re.compile(rb"""['"]weight['"]+: *(?:np\.\w+\()?([^,})\s]+)""")
TUPLE = re.compile(rb'(?<!")\([^()"\n]{0,200}\)')
LEAD = r'^([^:,;\t"#\n]{1,200}?)(?::(?:[ \t]+|$)| +[-=]+> +(?=.*[,;]))'  # Oda: Pim, Rui


def rewrite_punctuation(
    text: bytes, sample: list[str], separator_of: Callable[[list[str]], str]
) -> tuple[bytes, dict[str, Any]]:
    """The text as a plain table, and what we have learnt: the separator, and fields of `Table`."""

    def mostly(pattern: str, share: float = 0.8) -> bool:
        return sum(bool(re.match(pattern, line)) for line in sample) > share * len(sample)

    facts: dict[str, Any] = {}
    if mostly(r"\([^()]*,[^()]*\)(\s*$|[\s,;]+\()"):  # names such as (0, 1)
        text, facts = TUPLE.sub(rb'"\g<0>"', text), {"headed": None}
        sample = [TUPLE.sub(b"_", line.encode()).decode() for line in sample]
    if mostly(r'[^{]+\{.*\}"?\s*$'):
        separator = separator_of([re.sub(r'."?\{.*', "", line) for line in sample])
        mark = separator.encode()

        def weight(found: re.Match[bytes]) -> bytes:
            return mark + (WEIGHT.findall(found[1]) or [b"1"])[0]

        return ATTRIBUTES.sub(weight, text), {"separator": separator, "weight_last": True}
    if mostly(LEAD, 0.6):
        rests = [re.sub(LEAD, "", line) for line in sample]
        firsts = [found[1] for line in sample if (found := re.match(LEAD, line))]
        separator = next((one for one in ";,\t" if any(one in rest for rest in rests)), " ")
        separator = "," if separator == " " and any(" " in one for one in firsts) else separator
        text = re.sub(f"(?m){LEAD}".encode(), rb"\1" + separator.encode(), text)
        text = re.sub(rb"[\[\]]", b"", text) if mostly(LEAD + r"\[") else text
        return text, {"separator": separator, "listed": True}
    return text, facts
