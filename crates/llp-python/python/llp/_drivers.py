"""Keeps GPU drivers quiet on a machine with no display."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

_NAME = "XDG_RUNTIME_DIR"


@contextlib.contextmanager
def quiet_drivers(may_load: bool = True) -> Iterator[None]:
    """Without this variable, a driver that is loaded prints a line that starts with "error:".

    It only looks there for a Wayland display, and nothing can lie under /dev/null.
    """
    is_needed = may_load and os.name == "posix" and _NAME not in os.environ
    if is_needed:
        os.environ[_NAME] = os.devnull
    try:
        yield
    finally:
        if is_needed:
            os.environ.pop(_NAME, None)
