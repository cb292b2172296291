"""Shows how far a long call has got, and lets Ctrl-C through to it."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeAlias

from llp._sources import Source

ProgressLike: TypeAlias = bool | Callable[[int, int | None], object]
Tick: TypeAlias = Callable[[int], object] | None

# Seconds before a bar appears, and between two of its states.
_DELAY = 1.0
_INTERVAL = 0.1


def signal_tick() -> Tick:
    """Signals are handled at each tick, and only the main thread handles any."""
    return (lambda _: None) if threading.current_thread() is threading.main_thread() else None


class _Line:
    """Stands in for tqdm."""

    def __init__(self, total: int | None) -> None:
        self.n, self._total, self._started, self._shown = 0, total, time.monotonic(), ""

    def update(self, count: int) -> None:
        self.n += count
        if (seconds := time.monotonic() - self._started) >= _DELAY:
            whole = f" of {self._total / 1e6:,.0f}" if self._total else ""
            self._show(f"{self.n / 1e6:,.0f}{whole} MB, {self.n / 1e6 / seconds:,.0f} MB/s")

    def close(self) -> None:
        if self._shown:
            self._show("")

    def _show(self, line: str) -> None:
        print(f"\r{line:{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
        self._shown = line


def _bar(total: int | None) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return _Line(total)
    return tqdm(total=total, unit="B", unit_scale=True, delay=_DELAY, leave=False)


class Progress:
    """For the sources of one call. Their bytes count as they are stored, before any decompression."""

    def __init__(self, wanted: ProgressLike, sources: Iterable[Source]) -> None:
        sizes = [source.size for source in sources]
        self._total = None if None in sizes else sum(filter(None, sizes))
        self._tell = wanted if callable(wanted) else None
        self._bar = _bar(self._total) if wanted and not self._tell else None
        self._latest, self._due = 0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    @property
    def tick(self) -> Tick:
        return self.show if self._tell or self._bar is not None else signal_tick()

    def show(self, done: int, *, is_due: bool = False) -> None:
        self._latest = done
        if is_due or time.monotonic() >= self._due:
            self._due = time.monotonic() + _INTERVAL / 2
            if self._tell:
                self._tell(done, self._total)
            elif self._bar is not None:
                self._bar.update(done - self._bar.n)

    def end(self) -> None:
        self.show(self._latest if self._total is None else self._total, is_due=True)
