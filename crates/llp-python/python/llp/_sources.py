"""Turns what a user gives as input into what the native module reads."""

from __future__ import annotations

import contextlib
import glob
import io
import os
import stat
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from llp._errors import UsageError
from llp._options import InputKeywords, sort_keywords
from llp._streams import Stream, is_instance, is_text

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from contextlib import AbstractContextManager

    from _typeshed import ReadableBuffer, SupportsRead

    FileLike: TypeAlias = SupportsRead[bytes] | SupportsRead[str]
    SourceLike: TypeAlias = (
        str | os.PathLike[str] | ReadableBuffer | FileLike | AbstractContextManager[FileLike]
    )
    Sources: TypeAlias = SourceLike | Sequence[SourceLike]


@dataclass(frozen=True)
class Source:
    kind: Literal["path", "buffer", "stream"]
    data: Any
    name: str
    size: int | None = None
    format: str = "text"
    encoding: str | None = None
    no_decompress: bool = False
    unbuffered: bool = False
    can_rewind: bool = False
    header: bytes = b""
    start: int = 0
    length: int | None = None


def _of_tokens(array: Any, source: Source) -> Source:
    import numpy as np

    if array.dtype.names and "terminal" in array.dtype.names:
        array = array["terminal"]
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise UsageError(
            "a token stream is a one-dimensional array of integers, "
            f"and this has the shape {array.shape} and the type {array.dtype}"
        )
    array, header = np.ascontiguousarray(array), io.BytesIO()
    plain = {"|u1": "u8", "<u2": "u16", "<u4": "u32"}.get(array.dtype.str)
    if not plain:
        np.lib.format.write_array_header_1_0(
            header, np.lib.format.header_data_from_array_1_0(array)
        )
    return replace(
        source,
        data=memoryview(array.view(np.uint8)),
        name="<array>",
        size=array.nbytes,
        format=plain or "npy",
        header=header.getvalue(),
        no_decompress=True,
    )


def _of_path(path: str, source: Source, stack: contextlib.ExitStack) -> Source:
    facts = os.stat(path)
    if stat.S_ISREG(facts.st_mode):
        return replace(source, kind="path", data=path, name=path, size=facts.st_size)
    # Python reads a pipe, so that Ctrl-C ends a wait for it.
    file = stack.enter_context(open(path, "rb", buffering=0))  # noqa: SIM115
    return replace(source, kind="stream", data=Stream(file, path, unbuffered=False), name=path)


def _of_file(file: Any, name: object, source: Source) -> Source:
    name = name if isinstance(name, str) else f"<{type(file).__name__}>"
    return replace(
        source,
        kind="stream",
        data=Stream(file, name, unbuffered=source.unbuffered),
        name=name,
        encoding="utf-8" if is_text(file) else source.encoding,
    )


def as_source(
    given: Any, keywords: InputKeywords, stack: contextlib.ExitStack, *, takes_tokens: bool
) -> Source:
    """`stack` closes what has to be opened. Only if it `takes_tokens` is an array a token stream."""
    (fields,) = sort_keywords(keywords, InputKeywords)
    named = fields.pop("input", None)
    source = Source("buffer", None, "<bytes>", format=named or "text", **fields)
    numpy = sys.modules.get("numpy")
    if is_instance(given, "fsspec.core", "OpenFile"):
        return _of_file(stack.enter_context(given), given.path, source)
    if isinstance(given, str | os.PathLike):
        path = os.fsdecode(given)
        if takes_tokens and not named and path.endswith(".npy"):
            source = replace(source, format="npy")
        return _of_path(path, source, stack)
    if takes_tokens and not named and numpy and isinstance(given, numpy.ndarray):
        return _of_tokens(given, source)
    try:
        view = memoryview(given)
    except TypeError:
        if not hasattr(given, "read"):
            raise TypeError(
                f"a source is a path, bytes, a buffer or a file object, not {type(given).__name__}"
            ) from None
        return _of_file(given, getattr(given, "name", None), source)
    with view:
        is_flat = view.c_contiguous and view.nbytes
        data = view.cast("B") if is_flat else memoryview(view.tobytes())
    # A traceback may keep the source alive, which must not keep an mmap from closing.
    stack.callback(_release, data)
    return replace(source, data=data, size=data.nbytes)


def _release(view: memoryview) -> None:
    with contextlib.suppress(BufferError):
        view.release()


def each_source(given: Any) -> list[Any]:
    """One source or several, with patterns for paths spelled out."""
    each = []
    for one in given if isinstance(given, list | tuple) else [given]:
        is_pattern = isinstance(one, str) and glob.escape(one) != one and not os.path.exists(one)
        matches = glob.glob(one, recursive=True) if is_pattern else []
        each += sorted(it for it in matches if not os.path.isdir(it)) or [one]
    if not each:
        raise UsageError("there is no source to read")
    return each


def as_sources(given: Any, keywords: InputKeywords, stack: contextlib.ExitStack) -> list[Source]:
    """For a table."""
    return [as_source(one, keywords, stack, takes_tokens=False) for one in each_source(given)]


def file_names(given: Any) -> Iterator[str | None]:
    """That of each source of a table, if it has one. Nothing is opened."""
    for one in each_source(given):
        if is_instance(one, "fsspec.core", "OpenFile"):
            name = one.path
        else:
            name = one if isinstance(one, str | os.PathLike) else getattr(one, "name", None)
        yield os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else None


def rewindable(source: Source) -> Source:
    """For a table that may start again. The native module copies a stream that cannot go back."""
    return replace(source, can_rewind=source.kind == "stream" and source.data.mark())
