"""Requests to stop. This module imports nothing heavy, so that the handlers can be set first of all."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
RESUMABLE = 75  # the exit code of a run that has stopped with work left
AT_MAX_TIME = "Stopped at --max-time."


def stopped_by(number: int) -> str:
    return f"Stopped by {signal.Signals(number).name}."


def how_to_go_on(reason: str, again: str) -> str:
    """`again` says how to repeat the run, which by itself helps only if the run was told to stop."""
    if reason.startswith((AT_MAX_TIME, *map(stopped_by, STOP_SIGNALS))):
        return f"{again[0].upper()}{again[1:]} to continue."
    return f"Once that is mended, {again} to continue."


class Stopped(BaseException):
    """Raised to give up work that has nothing to save. Like KeyboardInterrupt, it passes `except Exception`."""


class StopRequest:
    """Launchers deliver one signal two or three times, so a repeat means no more than the first."""

    def __init__(self) -> None:
        self._reason: str | None = None
        self._is_interrupting = False
        self._began, self._deadline = time.monotonic(), math.inf

    def stop_after(self, seconds: float) -> None:
        self._deadline = self._began + seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def listen(self) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, self._on_signal)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """For a run within somebody else's program, whose handlers are put back. Only the main thread gets signals."""
        is_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._on_signal) for number in STOP_SIGNALS if is_main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def ignore_from_now(self) -> None:
        """Python puts the default handlers back as it exits, and a late repeat would then change the exit code."""
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        self.request(stopped_by(number))
        if self._is_interrupting:
            self._is_interrupting = False
            raise Stopped(self._reason)

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Within this, a signal raises Stopped at once: for work that changes nothing, and does not look for a stop."""
        self._is_interrupting = True
        try:
            yield
        finally:
            self._is_interrupting = False

    def request(self, reason: str) -> None:
        self._reason = self._reason or reason

    @property
    def reason(self) -> str | None:
        if self._reason is None and time.monotonic() >= self._deadline:
            self._reason = AT_MAX_TIME
        return self._reason

    def check(self) -> None:
        if self.reason:
            raise Stopped(self.reason)
