"""A value that is made, used and freed in one thread, though its holder goes to others.

feral's factors panic in any thread but the one that made them, and complain if freed there. A
plain `threading.local` would not do: whoever frees it frees the values of all threads. A forked
process counts as another thread, since the threads that its copy of the factors waits for are gone.
"""

import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


def this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


class _Store(threading.local):
    def __init__(self) -> None:
        self.values: dict[tuple[weakref.ref[Any], int], Any] = {}

    def free_orphans(self) -> None:
        for holder, process in list(self.values):
            if holder() is None:
                self.values.pop((holder, process), None)


_STORE = _Store()


class PerThread(Generic[Value]):
    """Each thread that asks gets a value of its own."""

    def __init__(self, make: Callable[[], Value]) -> None:
        self._make = make
        # Other threads free theirs when they next make one, or when they end.
        weakref.finalize(self, _STORE.free_orphans)

    def get(self) -> Value:
        key = weakref.ref(self), os.getpid()
        if key not in _STORE.values:
            _STORE.free_orphans()
            _STORE.values[key] = self._make()
        return _STORE.values[key]
