"""The label of one member, such as `flow[a,3]`, taken apart."""

import re

from apw78.model.data.members import Key
from apw78.model.data.numerals import atom

QUOTED = r"""'[^']*'|"[^"]*\""""
_LABEL = re.compile(r"([^\[\]]+)\[(.*)\]\s*", re.DOTALL)


def split_label(text: str) -> tuple[str, Key]:
    """`flow[a,3]` into its name and key."""
    match = _LABEL.fullmatch(text)
    if match is None:
        return text.strip(), ()
    parts = re.findall(rf"\s*({QUOTED}|[^,]+)", match[2])
    return match[1].strip(), tuple(unquoted(part) or atom(part.strip()) for part in parts)


def unquoted(text: str) -> str | None:
    return text[1:-1] if re.fullmatch(QUOTED, text) else None
