"""The keywords that calls share, and their plain forms, which the native module reads."""

from __future__ import annotations

import difflib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

from llp._errors import UsageError
from llp._native import parse_size

Size: TypeAlias = int | str
Columns: TypeAlias = str | Iterable[str] | Mapping[str, str]
OnError: TypeAlias = Literal["fail", "skip"]


class GrammarKeywords(TypedDict, total=False):
    set: Mapping[str, str | int | None] | None
    method: str | None
    lookback: int | None
    lookahead: int | None
    lexer_only: bool
    compact_tables: bool


class DeviceKeywords(TypedDict, total=False):
    backend: str
    threads: int | None
    memory: Size | None
    chunk_size: Size | None
    simd: str | None
    device_memory: Size | None
    gpu_tuning: str | None


class EngineKeywords(DeviceKeywords, total=False):
    adapter: str | None


class DecodingKeywords(TypedDict, total=False):
    encoding: str | None
    no_decompress: bool


class InputKeywords(DecodingKeywords, total=False):
    input: str | None
    unbuffered: bool


def sort_keywords(given: Mapping[str, Any], *groups: Any) -> list[Any]:
    """A dict for each of some `TypedDict`s, with the keywords that it has."""
    known = [name for group in groups for name in group.__annotations__]
    for name in given.keys() - known:
        near = difflib.get_close_matches(name, [*known, "columns", "types", "rows", "limit"], 1)
        advice = f"; did you mean {near[0]!r}?" if near and near[0] != name else ""
        if name in ("delimiter", "sep", "quote", "escape", "header", "decimal"):
            advice = "; a grammar's parameters go in set={'delimiter': ';'}"
        raise TypeError(f"unexpected keyword argument {name!r}{advice}")
    return [
        {name: value for name, value in given.items() if name in group.__annotations__}
        for group in groups
    ]


def count(name: str, number: int | None) -> int | None:
    if number is not None and not 0 <= number < 2**63:
        raise UsageError(f"{name} is out of range: {number}")
    return number


def size(name: str, given: Size | None) -> int | None:
    """A count of bytes from a number, or from text such as `64KiB` or `2 GB`."""
    if not isinstance(given, str):
        return count(name, None if given is None else int(given))
    text = given.strip()
    number = parse_size(text + "B" if text[-1:].isdigit() else text)
    if number is None:
        raise UsageError(f"{name} must be a size such as 4096, '64KiB' or '2GB', not {given!r}")
    return count(name, number)


@dataclass(frozen=True)
class GrammarOptions:
    settings: tuple[tuple[str, str], ...] = ()
    method: str | None = None
    lookback: int | None = None
    lookahead: int | None = None
    lexer_only: bool = False
    compact_tables: bool = False

    def updated(self, keywords: GrammarKeywords) -> GrammarOptions:
        fields: dict[str, Any] = {**vars(self), **sort_keywords(keywords, GrammarKeywords)[0]}
        for name, value in (fields.pop("set", None) or {}).items():
            spelled = str(value).lower() if isinstance(value, int) else value or ""
            fields["settings"] += ((name, spelled),)
        for name in ("lookback", "lookahead"):
            count(name, fields[name])
        return GrammarOptions(**fields)


@dataclass(frozen=True)
class EngineOptions:
    backend: str = "auto"
    threads: int | None = None
    memory: int = 1 << 30
    chunk_size: int | None = None
    simd: str | None = None
    adapter: str | None = None
    device_memory: int | None = None
    gpu_tuning: str | None = None

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> EngineOptions:
        (fields,) = sort_keywords(keywords, EngineKeywords)
        count("threads", fields.get("threads"))
        for name in fields.keys() & {"memory", "chunk_size", "device_memory"}:
            fields[name] = size(name, fields[name])
        return EngineOptions(**{name: it for name, it in fields.items() if it is not None})


def _spelled(given: Columns | None, *, quotes_names: bool) -> tuple[str, ...]:
    """As on the command line: `NAME=VALUE` for each."""
    if not isinstance(given, Mapping):
        return (given,) if isinstance(given, str) else tuple(() if given is None else given)
    return tuple(
        f"{json.dumps(name) if quotes_names else name}={value}" for name, value in given.items()
    )


@dataclass(frozen=True)
class TableOptions:
    rows: str | None
    columns: tuple[str, ...]
    types: tuple[str, ...]
    skips: bool
    limit: int | None

    @staticmethod
    def of(
        rows: str | None,
        columns: Columns | None,
        types: Columns | None,
        on_error: OnError,
        limit: int | None,
    ) -> TableOptions:
        if on_error not in ("fail", "skip"):
            raise UsageError(f"on_error must be 'fail' or 'skip', not {on_error!r}")
        return TableOptions(
            rows,
            _spelled(columns, quotes_names=False),
            _spelled(types, quotes_names=True),
            on_error == "skip",
            count("limit", limit),
        )
