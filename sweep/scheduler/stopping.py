"""Signals and the time limit. Both are noticed between steps, never in the middle of a write."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
#: Ray's job manager and batch schedulers may follow SIGTERM with SIGKILL after 3 s.
_GRACE = 2.5
#: Set while a signal that has come is still to be acted on.
_signalled = threading.Event()


class OutOfTime(BaseException):
    """The time limit is here. Like KeyboardInterrupt, it is not an error to be handled."""


class StopRule:
    """Says when a run must end."""

    def __init__(self, *, time_limit: float | None = None, began: float | None = None) -> None:
        self._began = time.monotonic() if began is None else began
        self._limit = math.inf if time_limit is None else time_limit
        # What is left over is for the last commit, and for closing the store and Ray.
        self._deadline = self._limit - min(self._limit / 10, 5.0)
        self._listens = threading.current_thread() is threading.main_thread()

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def seconds_left(self) -> float:
        return self._deadline - self.elapsed()

    def is_due(self) -> bool:
        """Whether `check` would raise. Any thread may ask."""
        return (self._listens and _signalled.is_set()) or self.seconds_left() <= 0

    def check_signals(self) -> None:
        if self._listens and _signalled.is_set():
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise KeyboardInterrupt after a signal, or OutOfTime."""
        self.check_signals()
        if self.elapsed() >= self._deadline:
            raise OutOfTime

    def is_near(self, needed: Callable[[], float]) -> bool:
        """Whether to wind down now. That never takes more than a third of the limit."""
        left = self.seconds_left()
        return left < self._limit / 3 and left < needed()


@contextlib.contextmanager
def deferred_signals() -> Iterator[None]:
    """Leave SIGINT and SIGTERM to `StopRule.check`. A second Ctrl-C interrupts on the spot."""
    if threading.current_thread() is not threading.main_thread() or _deferring():
        yield
        return
    previous = [signal.signal(number, _note) for number in _SIGNALS]
    try:
        yield
        if _signalled.is_set():
            raise KeyboardInterrupt
    finally:
        for number, handler in zip(_SIGNALS, previous, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _signalled.clear()


def _deferring() -> bool:
    return signal.getsignal(signal.SIGTERM) in (_note, _note_only)


def _note(number: int, _: object) -> None:
    if number == signal.SIGINT and _signalled.is_set():
        raise KeyboardInterrupt
    _signalled.set()


def _note_only(*_: object) -> None:
    _signalled.set()


@contextlib.contextmanager
def prompt_exit(leave: Callable[[], object] = lambda: os._exit(130)) -> Iterator[None]:
    """For a command: defer signals, but `leave` the process in time whatever it is stuck in.

    Nothing committed is at risk, since the store survives a kill at any moment.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Python runs handlers only between bytecodes of the main thread, but writes here at once.
    reader, writer = os.pipe()
    os.set_blocking(writer, False)

    def watch() -> None:
        with os.fdopen(reader, "rb", buffering=0) as pipe:
            while number := pipe.read(1):
                if number[0] in _SIGNALS:
                    time.sleep(_GRACE)
                    leave()

    previous = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    threading.Thread(target=watch, name="kfactor-watchdog", daemon=True).start()
    try:
        with deferred_signals():
            for number in _SIGNALS:
                # Wrappers such as make pass on a Ctrl-C that the terminal has sent already.
                signal.signal(number, _note_only)
            yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(writer)
