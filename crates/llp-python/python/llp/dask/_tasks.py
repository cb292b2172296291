"""What Dask's workers do. Each task depends only on its arguments, so any can be done again."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from fsspec.implementations.local import LocalFileSystem

from llp import _native
from llp._engine import open_native
from llp._errors import Error, LimitError
from llp._grammar import Recipe
from llp._options import EngineOptions, TableOptions
from llp._progress import signal_tick
from llp._rejects import Reject, on_skip
from llp._sources import Source
from llp._tables import to_table
from llp.dask._files import Cursor

if TYPE_CHECKING:
    import pyarrow as pa

    from llp._native import Distance, Entry, Outline, Survey


@functools.lru_cache(maxsize=4)
def _tools(
    recipe: Recipe, engine: EngineOptions, table: TableOptions, process: int
) -> tuple[_native.Engine, _native.Splitter]:
    opened = open_native(recipe.compiled(), engine)
    return opened, _native.Splitter(opened, table)


@dataclass(frozen=True)
class Job:
    """How a table is read."""

    recipe: Recipe
    table: TableOptions
    engine: EngineOptions
    adapter: Callable[[], str | None] | None
    """Asked by each worker."""
    keeps_rejects: bool

    def tools(self) -> tuple[_native.Engine, _native.Splitter]:
        engine = replace(self.engine, adapter=self.adapter()) if self.adapter else self.engine
        return _tools(self.recipe, engine, self.table, os.getpid())

    def splitter(self) -> _native.Splitter:
        return self.tools()[1]

    def client_splitter(self) -> _native.Splitter:
        """For the steps that parse nothing. The client need have no GPU."""
        engine = EngineOptions(backend="cpu", threads=1, memory=self.engine.memory)
        return replace(self, engine=engine, adapter=None).splitter()


@dataclass(frozen=True)
class File:
    job: Job
    """For this file's dialect, once it is outlined."""
    filesystem: Any
    path: str
    size: int | None
    encoding: str | None
    no_decompress: bool
    outline: bytes = b""

    @contextlib.contextmanager
    def open(self) -> Iterator[Source]:
        """The engine reads a local file straight into its own buffers."""
        source = Source("path", self.path, self.path, encoding=self.encoding)
        source = replace(source, no_decompress=self.no_decompress)
        if type(self.filesystem) is LocalFileSystem:
            yield source
        else:
            with contextlib.closing(Cursor(self.filesystem, self.path)) as cursor:
                yield replace(source, kind="stream", data=cursor)


@dataclass(frozen=True)
class Surveyed:
    survey: Survey
    rejects: list[Reject]


def outline(file: File, block: int) -> tuple[Recipe, str | None, Outline]:
    """With the grammar for the file's dialect, and a note on that."""
    with file.open() as source:
        settings, note = file.job.splitter().fit(source)
        job = replace(file.job, recipe=file.job.recipe.updated({"set": dict(settings)}))
        return job.recipe, note, job.splitter().outline(source, file.size or 0, block)


def sample(job: Job, files: Sequence[File]) -> bytes:
    """The statistics of the table's first rows."""
    with contextlib.ExitStack() as stack:
        sources = [(stack.enter_context(file.open()), None) for file in files]
        return _native.sample_table(job.tools()[0], job.table, sources)


def summarize(file: File, start: int, end: int) -> bytes | None:
    """`None` if it passes a limit. A survey then says so in its turn, or gets through."""
    with file.open() as source, contextlib.suppress(LimitError):
        span = replace(source, start=start, length=end - start, no_decompress=True)
        return file.job.splitter().summarize(span, signal_tick())
    return None


def guess(file: File, start: int, end: int) -> Entry | None:
    with file.open() as source:
        return file.job.splitter().guess(source, file.outline, (start, end))


def survey(
    file: File, entry: bytes, statistics: bytes | None = None, before: Sequence[Distance] = ()
) -> Surveyed | Error:
    """An error is a result: the entry may be a wrong guess, or an earlier partition may have one."""
    rejects: list[Reject] = []
    taker = on_skip(rejects.append if file.job.keeps_rejects else None, file.path)
    place = file.outline, entry, before
    with file.open() as source:
        try:
            found = file.job.splitter().survey(source, signal_tick(), place, statistics, taker)
        except Error as error:
            return error.with_traceback(None)
    return Surveyed(found, rejects)


def to_frame(table: pa.Table, first_row: int) -> pd.DataFrame:
    """The columns stay Arrow's, with their own types and no copy."""
    frame = table.to_pandas(types_mapper=pd.ArrowDtype)
    frame.index = pd.RangeIndex(first_row, first_row + table.num_rows)
    return frame


@dataclass(frozen=True)
class Partition:
    file: File
    stored: bytes
    statistics: bytes
    first_row: int
    row_count: int


def read(partition: Partition, columns: Sequence[str]) -> pd.DataFrame:
    """If `columns` had a default, Dask would leave it out for an empty list."""
    file = partition.file
    with file.open() as source:
        place = file.outline, partition.stored
        table = to_table(
            file.job.splitter().read(source, signal_tick(), place, partition.statistics)
        )
    return to_frame(table.select(columns), partition.first_row)
