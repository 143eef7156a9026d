"""Running calls of the library one at a time, and so that Ctrl-C is heard.

Python handles signals on the main thread alone, and only while that runs Python. A factorization has no point at which
it could. So the main thread hands long work to a helper thread and waits, and may walk away from it.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Generic, TypeAlias, TypeVar

T = TypeVar("T")
Monitor: TypeAlias = Callable[[int, float], bool]  # given an iteration and its residual, whether to go on

# Soon enough to feel immediate, and seldom enough to cost nothing.
POLL_SECONDS = 0.05


class Turns:
    """The calls on one solver."""

    def __init__(self) -> None:
        self._begin()

    def _begin(self) -> None:
        self._lock = threading.Lock()
        self._callers: set[int] = set()
        self._process = os.getpid()

    def is_taken(self) -> bool:
        """Whether a call is under way."""
        return self._lock.locked()

    def run(self, work: Callable[[], T], is_long: bool) -> T:
        """Runs `work` when its turn has come."""
        return self.run_watched(lambda _: work(), lambda *_: True, is_long)

    def run_watched(self, work: Callable[[Monitor], T], monitor: Monitor, is_long: bool) -> T:
        """The same for work that takes a monitor. That runs on the calling thread, wherever the work does."""
        if self._process != os.getpid():
            self._begin()  # The threads that held the lock at the fork do not exist here.
        caller = threading.get_ident()
        if caller in self._callers:
            raise RuntimeError("a callback cannot use the solver that called it")
        try:
            self._callers.add(caller)
            if is_long and caller == threading.main_thread().ident:
                return _Errand(work, self._lock).attend(monitor)
            with self._lock:
                return work(monitor)
        finally:
            self._callers.discard(caller)


class _Errand(Generic[T]):
    """Work on a helper thread. Once nobody waits for it, it ends at its next iteration."""

    def __init__(self, work: Callable[[Monitor], T], lock: threading.Lock) -> None:
        self._work, self._lock = work, lock
        self._result: Future[T] = Future()
        self._progress: SimpleQueue[tuple[int, float] | None] = SimpleQueue()
        self._replies: SimpleQueue[bool] = SimpleQueue()

    def attend(self, monitor: Monitor) -> T:
        try:
            try:
                threading.Thread(target=self._serve, name="saddlepoint", daemon=True).start()
            except RuntimeError:  # The system has no thread to give, or the interpreter is exiting.
                with self._lock:
                    return self._work(monitor)
            while progress := self._next_progress():
                self._replies.put(monitor(*progress))
            return self._result.result()
        finally:
            self._replies.put(False)
            self._result.cancel()

    def _next_progress(self) -> tuple[int, float] | None:
        # A signal that reaches another thread does not end a wait.
        while True:
            with suppress(Empty):
                return self._progress.get(timeout=POLL_SECONDS)

    def _serve(self) -> None:
        with self._lock:
            if self._result.set_running_or_notify_cancel():
                try:
                    self._result.set_result(self._work(self._ask))
                except BaseException as error:
                    self._result.set_exception(error)
        self._progress.put(None)

    def _ask(self, iteration: int, residual: float) -> bool:
        self._progress.put((iteration, residual))
        return self._replies.get()
