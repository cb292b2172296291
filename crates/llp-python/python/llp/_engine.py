"""Engines: a grammar on a backend, ready for any number of inputs."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar, Unpack

from llp import _native, _polars, _tables
from llp._drivers import quiet_drivers
from llp._grammar import Grammar, GrammarLike, Summary, as_grammar
from llp._options import (
    Columns,
    EngineKeywords,
    EngineOptions,
    InputKeywords,
    OnError,
    TableOptions,
    count,
)
from llp._progress import Progress, ProgressLike, Tick
from llp._rejects import RejectsLike, receiver
from llp._sources import Source, as_source, as_sources, each_source

if TYPE_CHECKING:
    import numpy as np
    import polars as pl
    import pyarrow as pa
    from numpy.typing import NDArray

    from llp._sources import SourceLike, Sources

_T = TypeVar("_T")

_TOKEN = [("terminal", "u4"), ("start", "u8"), ("end", "u8")]
_NODE = [("parent", "u8"), ("production", "i4"), ("terminal", "i4"), ("start", "i8"), ("end", "i8")]
# From this many bytes on, `auto` looks for a GPU.
_GPU_WORTHY_BYTES = 256 << 20


@dataclass(frozen=True)
class Report:
    """Facts about the work on an input that was accepted."""

    backend: str
    """The one that finished the work; never `auto`."""
    backend_reason: str | None
    """Why `auto` chose it."""
    adapter: str | None
    """The GPU's name."""
    method: str
    tokens: int
    lexer_repairs: int
    """The places at which one thread had to take over from the parallel lexer."""
    retries: int
    """Chunks that were tried again, smaller, after a device fault."""
    notes: list[str]


def open_native(grammar: _native.Grammar, options: EngineOptions) -> _native.Engine:
    with quiet_drivers(options.backend not in ("auto", "cpu", "sequential")):
        return _native.Engine(grammar, options)


class Engine:
    """A grammar on a backend. Threads may parse with it at the same time, and it can be pickled.

    `grammar` is a `Grammar`, a file or the name of a built-in. The keywords are those of `llp-run`,
    and none changes a result:

    - `backend`: `auto`, `cpu`, `sequential`, `vulkan`, `metal`, `dx12` or `gl`.
    - `threads`, `simd`, `adapter`, `gpu_tuning`.
    - `memory`, `device_memory`, `chunk_size`: a number, or text such as `"256MiB"`.

    Each parsing method takes a path, bytes, a buffer or a file object, which may be compressed with
    gzip, zstd, bzip2 or xz. A NumPy array of integers is a stream of terminal numbers. They share
    these keywords:

    - `input`: `text`, `names`, `u8`, `u16`, `u32` or `npy`.
    - `encoding`, `no_decompress`, `unbuffered`: as for `llp-run`.
    - `progress`: `True` for a bar, or a function of the bytes done and the bytes in all.

    They release the GIL, stop at Ctrl-C, and raise `ParseError` for input that is rejected.
    """

    def __init__(self, grammar: GrammarLike, **keywords: Unpack[EngineKeywords]) -> None:
        self.__setstate__((as_grammar(grammar, {}), EngineOptions.of(keywords)))

    def __getstate__(self) -> tuple[Grammar, EngineOptions]:
        return self._grammar, self._options

    def __setstate__(self, state: tuple[Grammar, EngineOptions]) -> None:
        self._grammar, self._options = state
        self._opened = os.getpid(), open_native(self._grammar._compiled, self._options)

    def __repr__(self) -> str:
        return f"<llp.Engine for {self._grammar.name!r} on {self._options.backend}>"

    @property
    def grammar(self) -> Grammar:
        """The grammar that it parses."""
        return self._grammar

    @property
    def _engine(self) -> _native.Engine:
        """Its threads do not survive a fork, so the child opens its own."""
        if self._opened[0] != os.getpid():
            self.__setstate__(self.__getstate__())
        return self._opened[1]

    def _quiet(self, sources: list[Source]) -> contextlib.AbstractContextManager[None]:
        is_large = any((source.size or 0) >= _GPU_WORTHY_BYTES for source in sources)
        return quiet_drivers(is_large and self._options.backend == "auto")

    def _run(
        self,
        given: SourceLike,
        progress: ProgressLike,
        keywords: InputKeywords,
        work: Callable[[Source, Tick], _T],
        *,
        takes_tokens: bool = True,
    ) -> _T:
        with contextlib.ExitStack() as stack:
            source = as_source(given, keywords, stack, takes_tokens=takes_tokens)
            with Progress(progress, [source]) as shown, self._quiet([source]):
                outcome = work(source, shown.tick)
                shown.end()
                return outcome

    def _words(
        self, emit: str, source: SourceLike, progress: ProgressLike, keywords: InputKeywords
    ) -> NDArray[np.uint32]:
        # The native module cannot report that this is missing or broken.
        import numpy  # noqa: F401

        words = self._engine.words
        return self._run(source, progress, keywords, lambda it, tick: words(it, tick, emit))

    def check(
        self,
        source: SourceLike,
        *,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> Report:
        """Parses, and builds nothing."""
        return Report(**self._run(source, progress, keywords, self._engine.check))

    def left_parse(
        self,
        source: SourceLike,
        *,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> NDArray[np.uint32]:
        """The numbers of the productions in preorder. `Grammar.productions` names them."""
        return self._words("left-parse", source, progress, keywords)

    def right_parse(
        self,
        source: SourceLike,
        *,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> NDArray[np.uint32]:
        """The numbers of the productions in postorder."""
        return self._words("right-parse", source, progress, keywords)

    def tokens(
        self,
        source: SourceLike,
        *,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> NDArray[np.void]:
        """Records with the fields `terminal`, `start` and `end`. `Grammar.terminals` has names."""
        return self._words("tokens", source, progress, keywords).view(_TOKEN)

    def tree(
        self,
        source: SourceLike,
        *,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> NDArray[np.void]:
        """The nodes in preorder: `parent`, `production`, `terminal`, `start` and `end`.

        The root is its own parent. A rule has -1 in the last three, and a token as its production.
        """
        return self._words("tree", source, progress, keywords).view(_NODE)

    def summarize(
        self,
        source: SourceLike,
        start: int = 0,
        end: int | None = None,
        *,
        progress: ProgressLike = False,
    ) -> Summary:
        """The summary of the bytes from `start` up to `end`, which are taken as UTF-8.

        The range may be cut anywhere. With a `start`, a file object is moved to that offset.
        """
        count("start", start)
        length = None if end is None else count("end - start", end - start)

        def work(whole: Source, tick: Tick) -> _native.Summary:
            if whole.kind == "stream" and start:
                whole.data.file.seek(start)
            return self._engine.summarize(replace(whole, start=start, length=length), tick)

        raw: InputKeywords = {"no_decompress": True}
        return Summary(self._grammar, self._run(source, progress, raw, work, takes_tokens=False))

    @contextlib.contextmanager
    def _opening(
        self,
        given: Sources,
        options: TableOptions,
        rejects: RejectsLike,
        progress: ProgressLike,
        keywords: InputKeywords,
    ) -> Iterator[_tables.Opened]:
        with contextlib.ExitStack() as stack:
            sources = as_sources(given, keywords, stack)
            names = [source.name for source in sources]
            receive = stack.enter_context(receiver(rejects, skips=options.skips, sources=names))
            stack.enter_context(self._quiet(sources))
            yield sources, stack.enter_context(Progress(progress, sources)), receive, stack

    def read_table(
        self,
        source: Sources,
        *,
        rows: str | None = None,
        columns: Columns | None = None,
        types: Columns | None = None,
        limit: int | None = None,
        on_error: OnError = "fail",
        rejects: RejectsLike = None,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> pa.Table:
        """As `llp.read_table`, on this engine."""
        options = TableOptions.of(rows, columns, types, on_error, limit)
        with self._opening(source, options, rejects, progress, keywords) as opened:
            return _tables.read(self._engine, options, *opened[:3])

    def scan_table(
        self,
        source: Sources,
        *,
        rows: str | None = None,
        columns: Columns | None = None,
        types: Columns | None = None,
        limit: int | None = None,
        on_error: OnError = "fail",
        rejects: RejectsLike = None,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> pa.RecordBatchReader:
        """As `llp.scan_table`, on this engine."""
        options = TableOptions.of(rows, columns, types, on_error, limit)
        with self._opening(source, options, rejects, progress, keywords) as opened:
            return _tables.scan(self._engine, options, opened)

    def scan_polars(
        self,
        source: Sources,
        *,
        rows: str | None = None,
        columns: Columns | None = None,
        types: Columns | None = None,
        limit: int | None = None,
        on_error: OnError = "fail",
        rejects: RejectsLike = None,
        progress: ProgressLike = False,
        **keywords: Unpack[InputKeywords],
    ) -> pl.LazyFrame:
        """As `llp.scan_polars`, on this engine."""
        options = TableOptions.of(rows, columns, types, on_error, limit)
        # Every query reads the same files, whatever a pattern matches by then.
        each = each_source(source)
        with self._opening(each, options, None, False, keywords) as (sources, *_):
            sample = _polars.sample(self._engine, options, each, sources)
        opening = functools.partial(self._opening, each, options, rejects, progress, keywords)
        return _polars.lazy_frame(self._engine, options, sample, opening)
