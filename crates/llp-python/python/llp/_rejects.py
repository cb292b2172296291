"""The rows that `on_error="skip"` leaves out, and all else that a user is told of a source."""

from __future__ import annotations

import contextlib
import logging
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from llp._errors import UsageError, warn
from llp._native import reject_line

if TYPE_CHECKING:
    from llp._native import OnSkip, Remarks

_LOG = logging.getLogger("llp")


@dataclass(frozen=True)
class Reject:
    """A bad row that was left out of a table."""

    source: str
    """The name of its input."""
    offset: int
    """Where it starts, in bytes."""
    line: int
    """The line that it starts on, from 1."""
    message: str
    """What is wrong with it."""
    text: bytes
    """Its source, without the line end."""


Receiver: TypeAlias = Callable[[Reject], object]
RejectsLike: TypeAlias = str | os.PathLike[str] | Receiver | None


@contextlib.contextmanager
def receiver(wanted: RejectsLike, *, skips: bool, sources: list[str]) -> Iterator[Receiver | None]:
    """A file is written as `llp-run --rejects` writes it: whole, or not at all."""
    if wanted is not None and not skips:
        raise UsageError("rejects needs on_error='skip'")
    if wanted is None or callable(wanted):
        yield wanted
        return
    if os.path.exists(wanted) and any(
        os.path.exists(source) and os.path.samefile(source, wanted) for source in sources
    ):
        raise UsageError(f"{os.fspath(wanted)} is a source, so the rejects cannot go there")
    # A device such as /dev/null must not be replaced.
    is_device = os.path.exists(wanted) and not os.path.isfile(wanted)
    target = os.path.realpath(wanted)
    draft = wanted if is_device else f"{target}.{secrets.token_hex(4)}.part"

    def write(reject: Reject) -> None:
        # A path that is not UTF-8 holds surrogates.
        name = os.fsencode(reject.source).decode(errors="replace") if len(sources) > 1 else None
        place = reject.offset, reject.line
        print(reject_line(name, place, reject.message, reject.text), file=file)

    try:
        with open(draft, "w", encoding="utf-8", newline="\n") as file:
            if not is_device and os.path.exists(target):
                # A rename would pass over the older file's write protection.
                os.close(os.open(target, os.O_WRONLY))
                with contextlib.suppress(OSError):
                    shutil.copymode(target, draft)
            yield write
        if not is_device:
            os.replace(draft, target)
    finally:
        if not is_device and os.path.exists(draft):
            os.remove(draft)


def on_skip(receive: Receiver | None, source: str) -> OnSkip:
    if receive is None:
        return None
    return lambda fields: receive(Reject(source, **fields))


def tell(source: str, remarks: Remarks) -> None:
    """A guess at a dialect is logged. Whatever leaves rows out is a warning."""
    if remarks["dialect"]:
        _LOG.info("%s", remarks["dialect"])
    for note in remarks["notes"]:
        warn(f"{source}: {note}")
    if remarks["first_reject"]:
        (line, message), count = remarks["first_reject"], remarks["skipped"]
        rows = "1 bad row" if count == 1 else f"{count} bad rows"
        first = "" if count == 1 else "the first "
        warn(f"skipped {rows} of {source}, {first}on line {line}: {message}")
