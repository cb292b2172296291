"""Takes sources through the native module into Arrow tables."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from llp import _native
from llp._errors import warn
from llp._options import TableOptions
from llp._progress import Progress
from llp._rejects import Receiver, on_skip, tell
from llp._sources import Source, readings

if TYPE_CHECKING:
    import pyarrow as pa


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
    tabulator = _native.Tabulator(engine, options)
    with contextlib.ExitStack() as stack:
        is_fixed = tabulator.has_schema()
        each = [iter([source]) if is_fixed else readings(source, stack) for source in sources]
        is_first, finished = True, None
        while finished is None:
            progress.restart()
            for source in map(next, each):
                # What has been said of a source is not said again.
                taker = on_skip(receive if is_first else None, source.name)
                remarks = tabulator.add(source, progress.tick, taker)
                progress.end_source(source)
                if is_first:
                    tell(source.name, remarks)
            is_first, finished = False, tabulator.finish()
    for warning in finished[1]:
        warn(warning)
    return to_table(finished[0])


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
        progress.show(scan.bytes_read, is_due=True)
        del scan
    for warning in event:
        warn(warning)


def scan(
    engine: _native.Engine,
    options: TableOptions,
    sources: list[Source],
    progress: Progress,
    receive: Receiver | None,
    stack: contextlib.ExitStack,
) -> pa.RecordBatchReader:
    """What `stack` holds is closed when the scan ends or is dropped."""
    import pyarrow as pa

    takers = [(source, on_skip(receive, source.name)) for source in sources]
    tables = _pull(_native.Scan(engine, options, takers), sources, progress, stack.pop_all())
    first = next(tables)
    batches = (batch for table in itertools.chain([first], tables) for batch in table.to_batches())
    return pa.RecordBatchReader.from_batches(first.schema, batches)
