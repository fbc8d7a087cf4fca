"""Runs a function in another process, which can be stopped when its time is up.

The worker is a fresh Python on every platform, and is kept for the next call. It is not started by
`multiprocessing`, which would run the user's script again and refuses to work inside a `Pool`.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any, Generic, TypeVar

from apw78.core import interrupts
from apw78.core.isolation.worker import Unfinished, receive_all, send
from apw78.errors import ModelError

_Value = TypeVar("_Value")
_START_SECONDS = 120.0
_GRACE_SECONDS = 0.1  # for a stream to end by itself, which saves starting another worker
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from apw78.core.isolation.worker import serve; serve(sys.argv[1])"
)


class _Worker:
    def __init__(self, module: str) -> None:
        # With -P, no file of the working folder, such as a student's, is taken for a module.
        command = [sys.executable, "-P", "-c", _PROGRAM, module, *map(str, sys.path)]
        with interrupts.ignored():
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        self._owner = os.getpid()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # Only a thread can wait for a pipe with a time limit on Windows.
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_usable(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def ask(self, request: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended, as the reply will show
            send(self._process.stdin, request)

    def call(self, seconds: float, request: bytes) -> Any:
        self.ask(request)
        self._reply(_START_SECONDS)  # it has started, and has unpickled the request
        return self._reply(seconds)

    def receive(self, seconds: float) -> Any:
        """Raises `queue.Empty` if nothing comes in this time."""
        if reply := self._replies.get(timeout=seconds):
            return pickle.loads(reply)
        raise Unfinished("its process ended without a result")

    def stop(self) -> None:
        assert self._process.stdin
        if self.is_usable:
            self._process.kill()
            self._process.wait()
        self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            receive_all(pipe, self._replies.put)
        self._replies.put(b"")

    def _reply(self, seconds: float) -> Any:
        # In short waits, since Ctrl-C cannot end one on Windows.
        whole, part = divmod(seconds, 1.0)
        for second in range(int(whole) + 1):
            with suppress(queue.Empty):
                return self.receive(1.0 if second else part)
        raise Unfinished(f"it took longer than {seconds:.3g} s")


_idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()  # as many as threads have needed at once


def start_worker(module: str) -> None:
    """Lets a worker start and import `module` while the caller does something else."""
    _idle.put(_take_worker(module))


def wait_for_worker(module: str) -> None:
    """Returns when one is ready, so that the caller's own clock can leave its start out too."""
    start_worker(module)
    with suppress(Unfinished):  # the call that follows will say so
        run_isolated(_START_SECONDS, int)


def run_isolated(seconds: float, function: Callable[..., _Value], *arguments: Any) -> _Value:
    """A `ModelError` comes through as it is. Arguments and the value must be picklable.

    Neither the start of the worker nor the unpickling of the arguments counts towards `seconds`.
    """
    request = pickle.dumps((function, arguments, False))
    worker = _take_worker(function.__module__)
    try:
        if isinstance(value := worker.call(seconds, request), Unfinished):
            raise value
    except BaseException:
        worker.stop()  # it is still at work, or may have been left in a bad state
        raise
    _idle.put(worker)
    if isinstance(value, ModelError):
        raise value
    return value


class Stream(Generic[_Value]):
    """Runs `function(*arguments, tell)`, and gives what it tells while the caller works on.

    The function must return None, and never tell that. Its memory has no limit.
    """

    def __init__(self, function: Callable[..., None], *arguments: Any) -> None:
        request = pickle.dumps((function, arguments, True))
        self._worker, self._has_ended = _take_worker(function.__module__), False
        try:
            self._worker.ask(request)
        except BaseException:
            self._worker.stop()
            raise

    def news(self, seconds: float) -> _Value | None:
        """The next, if it comes in this time. Raises `Unfinished` if the function broke down."""
        if self._has_ended:
            return None
        try:
            news = self._worker.receive(seconds)
        except queue.Empty:
            return None
        if isinstance(news, Unfinished | ModelError):
            raise news
        self._has_ended = news is None
        return news

    def close(self) -> None:
        deadline = perf_counter() + _GRACE_SECONDS
        try:
            with suppress(Unfinished):
                while not self._has_ended and (left := deadline - perf_counter()) > 0:
                    self.news(left)
        finally:
            if self._has_ended:
                _idle.put(self._worker)
            else:
                self._worker.stop()


def _take_worker(module: str) -> _Worker:
    with suppress(queue.Empty):
        while not (worker := _idle.get_nowait()).is_usable:
            worker.stop()
        return worker
    return _Worker(module)


@atexit.register
def _stop_workers() -> None:
    while not _idle.empty():
        _idle.get().stop()
