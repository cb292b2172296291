"""From a file to a table in one call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from llp._engine import Engine
from llp._grammar import GrammarLike, grammar_for
from llp._options import (
    Columns,
    EngineKeywords,
    GrammarKeywords,
    InputKeywords,
    OnError,
    sort_keywords,
)
from llp._progress import ProgressLike
from llp._rejects import RejectsLike
from llp._sources import file_names

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

    from llp._sources import Sources


class Keywords(GrammarKeywords, EngineKeywords, InputKeywords, total=False):
    pass


def _engine(
    source: Sources, grammar: GrammarLike | None, keywords: Keywords
) -> tuple[Engine, InputKeywords]:
    of_grammar, of_engine, of_input = sort_keywords(
        keywords, GrammarKeywords, EngineKeywords, InputKeywords
    )
    return Engine(grammar_for(grammar, file_names(source), of_grammar), **of_engine), of_input


def read_table(
    source: Sources,
    grammar: GrammarLike | None = None,
    *,
    rows: str | None = None,
    columns: Columns | None = None,
    types: Columns | None = None,
    limit: int | None = None,
    on_error: OnError = "fail",
    rejects: RejectsLike = None,
    progress: ProgressLike = False,
    **keywords: Unpack[Keywords],
) -> pa.Table:
    """Reads a whole table, which polars, pandas and DuckDB take as it is.

    If a late row needs a wider type or has a new key, the sources are read again. For that, one
    that cannot seek is copied to a temporary file, unless every column has a named type.

    Args:
        source: A path or a pattern of paths, bytes, a buffer or a file object; or a list of these,
            for one table. A `str` is always a path. It may be packed with gzip, zstd, bzip2 or xz.
        grammar: The name of a built-in such as `"csv"`, a grammar file, or a `Grammar`. By
            default, the built-in for the sources' extension, such as `.jsonl` or `.csv.gz`.
        rows: The path of the rows, such as `".items[]"`. By default, the grammar's.
        columns: Each as `"NAME=PATH"`, `"NAME:TYPE=PATH"` or the name of a default column, or a
            dict from names to paths. By default, the grammar's, or one for each key.
        types: Types for default columns, such as `{"zip": "text"}`.
        limit: The most rows. What follows them is not checked, and is soon not read.
        on_error: With `"skip"`, bad rows are left out, and a `ReadWarning` says how many.
        rejects: A function that takes each skipped row as a `Reject`, or a JSON Lines file for them.
        progress: `True` for a bar, or a function of the bytes done and the bytes in all.
        **keywords: Those of `Grammar`, such as `set`, and of `Engine` and its methods, such as
            `backend`, `memory` and `encoding`.

    Raises:
        ParseError: The input is rejected, or a value does not fit a named type.
    """
    engine, of_input = _engine(source, grammar, keywords)
    return engine.read_table(
        source,
        rows=rows,
        columns=columns,
        types=types,
        limit=limit,
        on_error=on_error,
        rejects=rejects,
        progress=progress,
        **of_input,
    )


def scan_table(
    source: Sources,
    grammar: GrammarLike | None = None,
    *,
    rows: str | None = None,
    columns: Columns | None = None,
    types: Columns | None = None,
    limit: int | None = None,
    on_error: OnError = "fail",
    rejects: RejectsLike = None,
    progress: ProgressLike = False,
    **keywords: Unpack[Keywords],
) -> pa.RecordBatchReader:
    """As `read_table`, batch by batch and within the memory budget.

    The first rows are read now, to infer the types. A later row that outgrows them raises a
    `ParseError` of the kind `inference`. Any error comes after the rows before it, and the rest of
    a source goes unchecked if you stop early.
    """
    engine, of_input = _engine(source, grammar, keywords)
    return engine.scan_table(
        source,
        rows=rows,
        columns=columns,
        types=types,
        limit=limit,
        on_error=on_error,
        rejects=rejects,
        progress=progress,
        **of_input,
    )


def scan_polars(
    source: Sources,
    grammar: GrammarLike | None = None,
    *,
    rows: str | None = None,
    columns: Columns | None = None,
    types: Columns | None = None,
    limit: int | None = None,
    on_error: OnError = "fail",
    rejects: RejectsLike = None,
    progress: ProgressLike = False,
    **keywords: Unpack[Keywords],
) -> pl.LazyFrame:
    """As `scan_table`, for polars. A query decodes only the columns that it uses, and stops at its limit.

    The first rows are read now, to infer the types, and each query reads the sources afresh. So they
    must be paths, bytes or buffers. A later row that outgrows the type of a column in the query
    fails it. A new key has no column in the frame, and so fails none.
    """
    engine, of_input = _engine(source, grammar, keywords)
    return engine.scan_polars(
        source,
        rows=rows,
        columns=columns,
        types=types,
        limit=limit,
        on_error=on_error,
        rejects=rejects,
        progress=progress,
        **of_input,
    )
