"""Settings of the whole process that are changed for a while, perhaps by several threads at once.

Saving and restoring is not enough then: the second thread would save the first one's change, and
put it back for good.
"""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

# For changes that differ from one use to the next, so that threads must take turns.
ONE_AT_A_TIME = threading.RLock()


def shared(
    change: Callable[[], AbstractContextManager[object]],
) -> Callable[[], AbstractContextManager[None]]:
    """The first thread to enter makes the change, and the last to leave undoes it."""
    lock, undo, users = threading.Lock(), ExitStack(), set[object]()

    @contextmanager
    def entered() -> Iterator[None]:
        user = object()
        try:
            with lock:
                users.add(user)
                if len(users) == 1:
                    undo.enter_context(change())
            yield
        finally:
            with lock:
                users.discard(user)
                if not users:
                    undo.close()

    return entered


@contextmanager
def without_warnings(message: str = "") -> Iterator[None]:
    """Hides the warnings of a library whose text starts with this pattern."""
    with ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield


@contextmanager
def paused_collection() -> Iterator[None]:
    """Building millions of objects makes no garbage, but would set off the collector many times."""
    # A thread that finds it paused leaves it alone, so it cannot stay paused by a race.
    if enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
