"""Data that is slow to make and always the same, kept in the user's cache folder.

An entry is JSON, in a file whose name follows from everything that decides it. Whatever goes wrong
with a file costs only the time to make the entry again.
"""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, source_hash
from pathlib import Path
from typing import Any, TypeVar

from apw78.process_state import paused_collection

T = TypeVar("T")


def remembered(
    kind: str, key: str, makers: tuple[str, ...], make: Callable[[], Any], check: Callable[[Any], T]
) -> T:
    """`check(make())`, from the folder `kind` if an earlier process has left it there.

    Args:
        makers: The files whose code decides what `make` makes of `key`, each as `package/path`.
        check: Makes the entry from its JSON data, and raises if that is not of the right form.
    """
    try:
        title = f"{_fingerprint(makers)} {key}".encode()
        path = _folder() / kind / _digest(title)
    except (OSError, RuntimeError):  # a package without source files, or a user without a home
        return check(make())
    with suppress(Exception):
        checksum, _, text = path.read_bytes().partition(b"\n")
        if checksum.decode() == _digest(title + text):
            return check(json.loads(text))
    with paused_collection():  # `make` imports a large library
        text = json.dumps(make(), separators=(",", ":")).encode()
    entry = check(json.loads(text))
    _write(path, f"{_digest(title + text)}\n".encode() + text)
    return entry


def _folder() -> Path:
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.path.isabs(home := os.environ.get(name, "")):
            return Path(home, "apw78")
    return Path.home() / ".cache" / "apw78"


def _digest(contents: bytes) -> str:
    """64 bits of SipHash, as in Python's own caches. Importing hashlib takes longer than a hit."""
    return source_hash(contents).hex()


@cache
def _fingerprint(files: tuple[str, ...]) -> str:
    """Reads a package's files without importing it."""
    digests = []
    for package, _, inside in (file.partition("/") for file in files):
        spec = find_spec(package)
        if spec is None or spec.origin is None:
            raise FileNotFoundError(package)
        digests.append(_digest(Path(spec.origin).parent.joinpath(inside).read_bytes()))
    return "".join(digests)


def _write(path: Path, contents: bytes) -> None:
    """Another process sees the whole file or none."""
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        with suppress(OSError):
            path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.parent.mkdir(exist_ok=True)
            draft.write_bytes(contents)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
