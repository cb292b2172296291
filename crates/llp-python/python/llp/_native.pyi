from collections.abc import Callable, Sequence
from typing import Any, Literal, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from llp._options import EngineOptions, GrammarOptions, TableOptions
from llp._progress import Tick
from llp._sources import Source

VERSION: str

OnSkip: TypeAlias = Callable[[RejectFields], object] | None
# Its offset, and its stored form.
Entry: TypeAlias = tuple[int, bytes]
# Counts of line ends, of the characters after the last, and of tokens.
Distance: TypeAlias = tuple[int, int, int]

@type_check_only
class RejectFields(TypedDict):
    offset: int
    line: int
    message: str
    text: bytes

@type_check_only
class Remarks(TypedDict):
    dialect: str | None
    notes: list[str]
    skipped: int
    first_reject: tuple[int, str] | None

@type_check_only
class Outline(TypedDict):
    stored: bytes
    first: Entry
    obstacle: str | None
    note: str | None
    spans_to_summarize: list[tuple[int, int]]
    spans_to_guess_in: list[tuple[int, int]]

@type_check_only
class Survey(TypedDict):
    partition: bytes
    row_count: int
    next: Entry | None
    statistics: bytes
    left_out: tuple[int, int]
    distance: Distance
    remarks: Remarks

def builtin_for(path: str) -> str | None: ...
def parse_size(text: str) -> int | None: ...
def reject_line(input: str | None, place: tuple[int, int], message: str, text: bytes) -> str: ...
def run_command(arguments: Sequence[str]) -> int: ...

@final
class Batches:
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

@final
class Summary:
    @property
    def length(self) -> int: ...

@final
class Grammar:
    @staticmethod
    def compile(name: str, text: str, dialect: str, options: GrammarOptions) -> Grammar: ...
    @staticmethod
    def open(path: str, options: GrammarOptions) -> Grammar: ...
    @staticmethod
    def builtin(name: str, options: GrammarOptions) -> Grammar: ...
    def source(self) -> tuple[str, str, str]: ...
    def tables(self) -> tuple[str, int | None, int]: ...
    def terminals(self) -> list[str]: ...
    def productions(self) -> list[str]: ...
    def warnings(self) -> list[str]: ...
    def append(self, first: Summary, next: Summary) -> Summary: ...
    def verdict(
        self, summary: Summary
    ) -> tuple[Literal["accepted", "rejected", "unlexed"], int | None]: ...
    def store(self, summary: Summary) -> bytes: ...
    def load(self, stored: bytes) -> Summary: ...

@final
class Engine:
    def __new__(cls, grammar: Grammar, options: EngineOptions) -> Self: ...
    def check(self, source: Source, tick: Tick) -> dict[str, Any]: ...
    def summarize(self, source: Source, tick: Tick) -> Summary: ...
    def words(self, source: Source, tick: Tick, emit: str) -> NDArray[np.uint32]: ...

def read_table(
    engine: Engine,
    options: TableOptions,
    sources: Sequence[tuple[Source, OnSkip]],
    tick: Tick,
    tell: Callable[[int, Remarks], object],
) -> tuple[Batches, list[str]]: ...
def sample_table(
    engine: Engine, options: TableOptions, sources: Sequence[tuple[Source, OnSkip]]
) -> bytes: ...

@final
class Scan:
    def __new__(
        cls,
        engine: Engine,
        options: TableOptions,
        sources: Sequence[tuple[Source, OnSkip]],
        sample: bytes | None = None,
        only: Sequence[str] | None = None,
    ) -> Self: ...
    def next(self, tick: Tick) -> Batches | Remarks | list[str]: ...
    @property
    def bytes_read(self) -> int: ...

@final
class Splitter:
    def __new__(cls, engine: Engine, options: TableOptions) -> Self: ...
    def fit(self, source: Source) -> tuple[list[tuple[str, str]], str | None]: ...
    def outline(self, source: Source, size: int, block: int) -> Outline: ...
    def summarize(self, source: Source, tick: Tick) -> bytes: ...
    def follow(self, outline: bytes, entry: bytes, summaries: Sequence[bytes]) -> list[Entry]: ...
    def guess(self, source: Source, outline: bytes, span: tuple[int, int]) -> Entry | None: ...
    def survey(
        self,
        source: Source,
        tick: Tick,
        place: tuple[bytes, bytes, Sequence[Distance]],
        statistics: bytes | None,
        on_skip: OnSkip,
    ) -> Survey: ...
    def add_up(self, part_statistics: Sequence[bytes]) -> tuple[bytes, list[int]]: ...
    def conclude(self, statistics: bytes) -> tuple[Batches, list[str]]: ...
    def read(
        self, source: Source, tick: Tick, place: tuple[bytes, bytes], statistics: bytes
    ) -> Batches: ...
    @staticmethod
    def left_out_notes(blank_rows: int, comments: int) -> list[str]: ...
