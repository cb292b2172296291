"""Exceptions and warnings. The native module calls the functions here to make them."""

from __future__ import annotations

import os
import sys
import unicodedata
import warnings
from types import FrameType
from typing import Any


class Error(Exception):
    """What every exception of llp's own derives from. Failed reads raise `OSError`."""


class ParseError(Error, ValueError):
    """The first error in an input."""

    source: str
    """The name of the input."""
    kind: str
    """`syntax`, `lexical`, `value`, or `inference` for a row that outgrows a scan's types."""
    message: str
    """What is wrong, in one line."""
    offset: int
    """Where it starts, from 0: in bytes for text, and in tokens for a token stream."""
    line: int | None
    """From 1; `None` in a binary token stream."""
    column: int | None
    """In characters, from 1."""
    token: int
    """The index of the first token that no sentence can go on with."""
    found: str
    """The terminal's name, `⊣` for the end of input, or else the start of the text."""
    expected: list[str]
    """Exactly the terminals that could have come there."""
    help: str | None
    """A likely cure."""
    fault: tuple[int, int, int] | None
    """For a lexical error: the offset, line and column of the byte at which the token failed."""


class GrammarError(Error, ValueError):
    """A grammar is bad, or fits no method. It prints as compiler-style messages."""

    def __init__(self, rendered: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(rendered)
        self.line = line
        """Of the first error, from 1."""
        self.column = column


class UsageError(Error, ValueError):
    """An option or a path is bad, or a stored value is damaged or foreign."""


class LimitError(Error):
    """The input passes a limit, such as the memory budget. The message names it."""


class DeviceError(Error, RuntimeError):
    """There is no usable GPU, or it failed."""


class ReadWarning(UserWarning):
    """A table was made, and may not be what was meant: rows were left out, or a key is missing."""


def _width(text: str) -> int:
    shown = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in shown)


def parse_error(
    fields: dict[str, Any], summary: str, excerpt: tuple[str, str, str] | None
) -> ParseError:
    lines = [f"{fields['source']}: {summary}"]
    if excerpt:
        before, text, after = excerpt
        lines += [
            f"  {before}{text}{after}",
            "  " + " " * _width(before) + "^" * max(1, _width(text)),
        ]
    if fields["help"]:
        lines.append(f"help: {fields['help']}")
    error = ParseError("\n".join(lines))
    vars(error).update(fields)
    return error


def warn(message: str) -> None:
    """Warns at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level, folder = 1, os.path.dirname(__file__) + os.sep
    while frame and frame.f_code.co_filename.startswith(folder):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReadWarning, level)
