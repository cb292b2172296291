"""One table from huge files, as a Dask DataFrame. This needs the `dask` extra."""

from __future__ import annotations

import datetime
import decimal
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack, cast

try:
    import dask
    import dask.dataframe as dd
    import fsspec
    import pandas as pd
    from dask.dataframe.extensions import make_scalar
except ImportError as missing:
    raise ImportError(
        f"llp.dask needs the package's `dask` extra, or `pip install 'dask[dataframe]'`: {missing}"
    ) from missing

from llp._engine import Engine
from llp._errors import UsageError
from llp._grammar import GrammarLike, grammar_for
from llp._options import (
    Columns,
    DecodingKeywords,
    DeviceKeywords,
    EngineOptions,
    GrammarKeywords,
    OnError,
    Size,
    TableOptions,
    size,
    sort_keywords,
)
from llp._rejects import RejectsLike, receiver
from llp.dask import _files, _tasks
from llp.dask._plan import WHOLE_FILE, plan
from llp.dask._tasks import File, Job

__all__ = ["read_table"]

# Dask needs an example of a result to plan a `sum` or a `max`, and has none of these types.
make_scalar.register((decimal.Decimal, datetime.date), lambda example: example)


# Dask would otherwise give the strings a type of its own.
_OWN_STRINGS = {"dataframe.convert-string": False}


def _in_one_partition(frame: pd.DataFrame) -> dd.DataFrame:
    with dask.config.set(_OWN_STRINGS):
        return cast(dd.DataFrame, dd.from_pandas(frame, npartitions=1))


class Keywords(GrammarKeywords, DeviceKeywords, DecodingKeywords, total=False):
    pass


def read_table(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    grammar: GrammarLike | None = None,
    *,
    rows: str | None = None,
    columns: Columns | None = None,
    types: Columns | None = None,
    limit: int | None = None,
    blocksize: Size | None = "128MiB",
    on_error: OnError = "fail",
    rejects: RejectsLike = None,
    adapter: str | Callable[[], str | None] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **keywords: Unpack[Keywords],
) -> dd.DataFrame:
    """Gives exactly the rows and types of `llp.read_table`, in order, in partitions.

    A file is cut anywhere, inside a string or a row too. The call runs tasks on Dask's current
    scheduler that check all the input and find its types, so an error is raised here. The rows are
    built when the frame is computed. Columns have `pandas.ArrowDtype`s, and the index counts rows.

    A file that cannot be cut, such as a packed one, is one partition, with a `ReadWarning`.

    Args:
        source: A path, an fsspec URL or a pattern of them; or a list of these, for one table.
        grammar: As for `llp.read_table`, like `rows`, `columns`, `types`, `on_error` and `rejects`.
            A grammar file is read here, so the workers need not have it.
        limit: The most rows. They are read here, and are one partition.
        blocksize: About the bytes of a partition. With `None`, each file is one.
        adapter: Which GPU to use, or a function that each worker calls to learn its own.
        storage_options: For the fsspec file system.
        **keywords: As for `llp.read_table`. `threads` and `memory` hold for each task, and `threads`
            is 1 by default.

    Raises:
        ParseError: The first error, with its offset and line in its file.
        OSError: A file ends before its listed size. When the frame is computed: it has changed.
    """
    of_grammar, of_engine, decoding = sort_keywords(
        keywords, GrammarKeywords, DeviceKeywords, DecodingKeywords
    )
    block = size("blocksize", blocksize)
    if block == 0:
        raise UsageError("blocksize must be at least 1")
    of_engine["threads"] = 1 if of_engine.get("threads") is None else of_engine["threads"]
    found = _files.find(source, storage_options or {})
    compiled = grammar_for(grammar, (path for _, path, _ in found), of_grammar)
    if limit is not None:
        sources = [fsspec.core.OpenFile(filesystem, path) for filesystem, path, _ in found]
        engine = Engine(compiled, adapter=None if callable(adapter) else adapter, **of_engine)
        table = engine.read_table(
            sources,
            rows=rows,
            columns=columns,
            types=types,
            limit=limit,
            on_error=on_error,
            rejects=rejects,
            **decoding,
        )
        return _in_one_partition(_tasks.to_frame(table, 0))
    job = Job(
        compiled._recipe,
        TableOptions.of(rows, columns, types, on_error, None),
        EngineOptions.of({**of_engine, "adapter": None if callable(adapter) else adapter}),
        adapter if callable(adapter) else None,
        keeps_rejects=rejects is not None,
    )
    encoding, no_decompress = decoding.get("encoding"), decoding.get("no_decompress", False)
    files = [File(job, *it, encoding, no_decompress) for it in found]
    with receiver(rejects, skips=job.table.skips, sources=[it.path for it in files]) as receive:
        empty, partitions = plan(job, files, block or WHOLE_FILE, receive)

    meta = _tasks.to_frame(empty, 0)
    if not partitions:
        return _in_one_partition(meta)
    with dask.config.set(_OWN_STRINGS):
        last = partitions[-1].first_row + partitions[-1].row_count - 1
        frame: dd.DataFrame = dd.from_map(
            _tasks.read,
            partitions,
            meta=meta,
            divisions=(*(partition.first_row for partition in partitions), last),
            label="llp-read",
            enforce_metadata=False,
        )
        return frame
