"""The tables of a network's `.dat` file, read as quickly as a script made for them would."""

import re
from pathlib import Path
from typing import Any

import numpy as np

Network = dict[str, Any]

_TABLE = re.compile(r"param: *(\w+):([^:]+):=([^;]*);")
_REFERENCE = re.compile(r"set REF *:=([^;]*);")


def read_network(path: Path) -> Network:
    """Each column of the file's tables by its name, and the keys by the name of their set."""
    text, network = path.read_text(encoding="utf-8"), Network()
    for keys, header, body in _TABLE.findall(text):
        names = [keys, *header.split()]
        network |= zip(names, np.fromstring(body, sep=" ").reshape(-1, len(names)).T, strict=True)
    return network | {"REF": np.fromstring(_REFERENCE.findall(text)[0], sep=" ")}
