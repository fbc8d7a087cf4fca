"""The process that `calls.py` starts, and the messages that the two exchange over pipes."""

import gc
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from apw78.errors import ModelError

_SPARE_MEMORY = 2**30
_LENGTH_BYTES = 8


class Unfinished(Exception):
    """The function ran out of time or memory, or broke down. The message says which."""


def send(pipe: IO[bytes], message: bytes) -> None:
    left = memoryview(len(message).to_bytes(_LENGTH_BYTES) + message)
    while left:
        left = left[pipe.write(left) :]


def receive_all(pipe: IO[bytes], deliver: Callable[[bytes], object]) -> None:
    """Until the other end is closed."""
    with suppress(EOFError, OSError):
        while True:
            deliver(_read(pipe, int.from_bytes(_read(pipe, _LENGTH_BYTES))))


def _read(pipe: IO[bytes], count: int) -> bytes:
    message = bytearray()
    while len(message) < count:
        if not (part := pipe.read(count - len(message))):
            raise EOFError
        message += part
    return bytes(message)


def serve(module: str) -> None:
    """A request gets two replies: one when its clock may start, and then its value.

    A streamed one has no clock. It gets whatever its function tells, and then its value.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends this process
    incoming, outgoing = _take_stream(0, "rb"), _take_stream(1, "wb")
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        receive_all(incoming, requests.put)
        os._exit(0)  # a worker must not outlive a command that was killed

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # imports make many objects and no garbage
    with suppress(ImportError):  # the call that needs it will say so
        import_module(module)
    gc.freeze()
    gc.enable()
    while True:
        function, arguments, is_streamed = pickle.loads(requests.get())
        if is_streamed:
            reply = _outcome(function, (*arguments, partial(_tell, outgoing)))
        else:
            with _limited_memory():
                _tell(outgoing, None)
                reply = _outcome(function, arguments)
        send(outgoing, reply)


def _tell(pipe: IO[bytes], news: object) -> None:
    send(pipe, pickle.dumps(news))


def _take_stream(descriptor: int, mode: str) -> IO[bytes]:
    """A standard stream for our messages alone, which no library's `print` can reach."""
    stream = os.fdopen(os.dup(descriptor), mode, buffering=0)
    with open(os.devnull, mode) as nothing:
        os.dup2(nothing.fileno(), descriptor)
    return stream


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    try:
        return pickle.dumps(function(*arguments))
    except ModelError as error:
        return pickle.dumps(error)
    except (MemoryError, RecursionError):
        reason = "it needs too much memory"
    except Exception as error:
        reason = f"it broke down with {error!r}"
    return pickle.dumps(Unfinished(reason))


@contextmanager
def _limited_memory() -> Iterator[None]:
    with ExitStack() as undo:
        if sys.platform == "linux":
            import resource

            with suppress(OSError, ValueError):  # a lower limit is in force
                pages = int(Path("/proc/self/statm").read_bytes().split()[0])
                most = pages * resource.getpagesize() + _SPARE_MEMORY
                before = resource.getrlimit(resource.RLIMIT_DATA)
                resource.setrlimit(resource.RLIMIT_DATA, (most, before[1]))
                undo.callback(resource.setrlimit, resource.RLIMIT_DATA, before)
        yield
