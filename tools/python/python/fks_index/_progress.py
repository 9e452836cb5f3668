"""The bar of `progress=True`, on standard error."""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typing_extensions import Self

#: The seconds between two drawings: on a screen, and in a log, where each is a line.
_INTERVALS = {True: 0.1, False: 5.0}
_WIDTH = 30


class Bar:
    """Shows the stages of one build, and leaves a last line that says how it ended."""

    def __init__(self, is_wanted: object) -> None:
        if not isinstance(is_wanted, bool | None):
            raise TypeError(f"progress= takes True or False, not {is_wanted!r:.40}")
        self.is_wanted = bool(is_wanted)
        #: How many records are to be read, if the caller knows.
        self.expected = 0
        self._start, self._drawn = time.monotonic(), -float("inf")
        self._stage, self._len = "", 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage == self._stage and now - self._drawn < _INTERVALS[self._is_screen()]:
            return
        self._stage, self._drawn = stage, now
        if stage == "reading" and not total and done <= self.expected:
            total = self.expected
        self._draw(stage, self._gauge(done, total) if total else f"{done:,}" if done else "")

    def close(self, is_done: bool) -> None:
        """Ends the line. Only the first call counts."""
        if self.is_wanted and (is_done or self._stage):
            self._draw(*(("done", self._gauge(1, 1)) if is_done else ("stopped", "")), is_last=True)
        self.is_wanted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        self.close(exception_type is None)

    @staticmethod
    def _gauge(done: int, total: int) -> str:
        share = min(done, total) / total
        return f"[{'#' * int(share * _WIDTH):{_WIDTH}}] {int(share * 100):3}%"

    @staticmethod
    def _is_screen() -> bool:
        # A notebook is no terminal, but it too goes back to the start of the line.
        with suppress(AttributeError, ValueError):
            return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
        return False

    def _draw(self, stage: str, state: str, is_last: bool = False) -> None:
        line = f"{stage:>11} {state} {time.monotonic() - self._start:.1f} s"
        text = f"{line}\n"
        if self._is_screen():
            text, self._len = f"\r{line:{self._len}}" + "\n" * is_last, len(line)
        # A build is not lost because nobody is watching any more.
        with suppress(AttributeError, OSError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()
