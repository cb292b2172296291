"""Takes sources through the native module into Arrow tables."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from llp import _native
from llp._errors import warn
from llp._options import TableOptions
from llp._progress import Progress
from llp._rejects import Receiver, on_skip, tell
from llp._sources import Source, rewindable

if TYPE_CHECKING:
    import pyarrow as pa

# The sources, what is told of them, and what closes them.
Opened: TypeAlias = tuple[list[Source], Progress, Receiver | None, "contextlib.ExitStack[Any]"]


def to_table(batches: _native.Batches) -> pa.Table:
    import pyarrow as pa

    return pa.RecordBatchReader.from_stream(batches).read_all()


def read(
    engine: _native.Engine,
    options: TableOptions,
    sources: list[Source],
    progress: Progress,
    receive: Receiver | None,
) -> pa.Table:
    takers = [(rewindable(source), on_skip(receive, source.name)) for source in sources]
    batches, warnings = _native.read_table(
        engine, options, takers, progress.tick, lambda at, said: tell(sources[at].name, said)
    )
    progress.end()
    for warning in warnings:
        warn(warning)
    return to_table(batches)


def _pull(
    scan: _native.Scan, sources: list[Source], progress: Progress, stack: contextlib.ExitStack
) -> Iterator[pa.Table]:
    with stack:
        names = (source.name for source in sources)
        while not isinstance(event := scan.next(progress.tick), list):
            if isinstance(event, dict):
                tell(next(names), event)
            else:
                progress.show(scan.bytes_read)
                yield to_table(event)
        progress.show(scan.bytes_read)
        progress.end()
        del scan
        # A warning may be raised, and then the rejects must not take their name.
        for warning in event:
            warn(warning)


def pull(
    engine: _native.Engine,
    options: TableOptions,
    opened: Opened,
    sample: bytes | None = None,
    only: list[str] | None = None,
) -> Iterator[pa.Table]:
    """The first may have no rows. What was opened is closed when they end or are dropped."""
    sources, progress, receive, stack = opened
    takers = [(source, on_skip(receive, source.name)) for source in sources]
    scan = _native.Scan(engine, options, takers, sample, only)
    return _pull(scan, sources, progress, stack.pop_all())


def scan(engine: _native.Engine, options: TableOptions, opened: Opened) -> pa.RecordBatchReader:
    import pyarrow as pa

    tables = pull(engine, options, opened)
    first = next(tables)
    batches = (batch for table in itertools.chain([first], tables) for batch in table.to_batches())
    return pa.RecordBatchReader.from_batches(first.schema, batches)
