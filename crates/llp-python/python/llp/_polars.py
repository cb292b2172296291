"""A table as a `LazyFrame` of polars, which passes a query's columns and limit down."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from llp import _native
from llp._errors import UsageError
from llp._options import TableOptions
from llp._sources import Source
from llp._streams import is_instance
from llp._tables import Opened, pull, to_table

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa


@dataclass(frozen=True)
class Sample:
    """What the first rows say of the columns."""

    statistics: bytes
    no_rows: pa.Table


def sample(
    engine: _native.Engine, options: TableOptions, given: list[Any], sources: list[Source]
) -> Sample:
    """`sources` have been opened from what was `given`."""
    for one, source in zip(given, sources, strict=True):
        if source.kind == "stream" and not is_instance(one, "fsspec.core", "OpenFile"):
            raise UsageError(
                f"{source.name} can be read only once, and a lazy scan reads it for each query; "
                "give a path or bytes, or use scan_table"
            )
    statistics = _native.sample_table(engine, options, [(source, None) for source in sources])
    first = _native.Scan(engine, options, [], statistics).next(None)
    assert isinstance(first, _native.Batches)
    return Sample(statistics, to_table(first))


def lazy_frame(
    engine: _native.Engine,
    options: TableOptions,
    known: Sample,
    opening: Callable[[], AbstractContextManager[Opened]],
) -> pl.LazyFrame:
    import polars as pl
    from polars.io.plugins import register_io_source

    def frames(
        names: list[str] | None, predicate: pl.Expr | None, most_rows: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        limit = min((it for it in (options.limit, most_rows) if it is not None), default=None)
        # A count of rows needs some column.
        only = names if names != [] else known.no_rows.column_names[:1]
        with opening() as opened:
            tables = pull(engine, replace(options, limit=limit), opened, known.statistics, only)
        for table in tables:
            frame = pl.DataFrame(table if only is None else table.select(only))
            yield frame if predicate is None else frame.filter(predicate)

    lazy: pl.LazyFrame = register_io_source(frames, schema=pl.DataFrame(known.no_rows).schema)
    return lazy
