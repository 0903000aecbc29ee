"""A run's progress as a bar in a notebook, which needs no widgets."""

import sys
import time
from html import escape

from hpcfiber.cli.progress import Progress

_PAUSE = 0.25  # s between updates


def progress_for(style: str) -> Progress:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return NotebookProgress() if hasattr(shell, "kernel") and style in ("auto", "bar") else Progress(style)


class NotebookProgress(Progress):
    def __init__(self) -> None:
        super().__init__("none")
        self._latest: dict[str, str] = {}
        self._next_update = 0.0

    def say(self, message: str) -> None:
        print(message, flush=True)  # a notebook paints stderr red

    def begin(self, name: str, total: int, pending: int, ranks: int) -> None:
        from IPython.display import display

        super().begin(name, total, pending, ranks)
        self._display = display(_bar(0.0, name), raw=True, display_id=True)

    def show(self, share: float, text: str) -> None:
        self._latest = _bar(share, text)
        if time.monotonic() >= self._next_update:
            self._next_update = time.monotonic() + _PAUSE
            self.end()

    def end(self) -> None:
        if self._latest:
            self._display.update(self._latest, raw=True)
            self._latest = {}


def _bar(share: float, text: str) -> dict[str, str]:
    return {"text/html": f'<progress value="{share:.3f}"></progress> {escape(text)}', "text/plain": text}
