"""File objects as bytes. A wrapper hides what its file can do and should hold, so that is asked too."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import stat
import sys
from typing import Any

# Where the text, buffering and decompressing wrappers of Python and urllib3 keep their file.
_INNER = ("buffer", "raw", "fileobj", "stream", "_fp")
_MOST_LAYERS = 8


def is_instance(value: object, module: str, name: str) -> bool:
    """For a class of a module that need not be installed, and is not worth importing."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_text(file: Any) -> bool:
    """`newlines` also shows through proxies such as a temporary file's."""
    kinds = io.TextIOBase, codecs.StreamReader, codecs.StreamReaderWriter
    return isinstance(file, kinds) or hasattr(file, "newlines")


def _layers(file: Any) -> list[Any]:
    """A file object, and those that it reads through."""
    layers = [file]
    while len(layers) < _MOST_LAYERS:
        inner = (getattr(layers[-1], name, None) for name in _INNER)
        if (found := next((it for it in inner if hasattr(it, "read")), None)) is None:
            break
        layers.append(found)
    return layers


def _is_fsspec_file(layer: object) -> bool:
    return is_instance(layer, "fsspec.spec", "AbstractBufferedFile")


def _can_seek(layer: Any) -> bool:
    # fsspec says yes for a download of unknown size too.
    return bool(layer.seekable()) and not (_is_fsspec_file(layer) and layer.size is None)


def _size_on_disk(layer: object) -> int | None:
    if not isinstance(layer, io.FileIO) or layer.closed:
        return None
    facts = os.fstat(layer.fileno())
    return facts.st_size if stat.S_ISREG(facts.st_mode) else None


def _missing(layer: Any, first_size: int | None) -> int:
    """How many bytes it has ended too early. A layer that has not been read to its end has none."""
    if is_instance(layer, "http.client", "HTTPResponse"):
        return (layer.length or 0) if layer.isclosed() else 0
    if _is_fsspec_file(layer) and not layer.closed and layer.tell() < (layer.size or 0):
        position = layer.tell()
        if not layer.read(1):
            return int(layer.size - position)
        layer.seek(position)
    if first_size and (size := _size_on_disk(layer)) is not None and size < first_size:
        return max(first_size - int(layer.tell()), 0) if layer.tell() >= size else 0
    return 0


class Stream:
    """No read waits for more than has come, if that is wanted and can be helped."""

    def __init__(self, file: Any, name: str, *, unbuffered: bool) -> None:
        self.file, self._name = file, name
        self._position: int | None = None
        self._read = getattr(file, "read1", file.read) if unbuffered else file.read
        self._layers = [(layer, _size_on_disk(layer)) for layer in _layers(file)]

    def read(self, count: int) -> bytes:
        data = self._read(count)
        if data is None:
            raise BlockingIOError("llp cannot read a file that is set not to block")
        if count and not len(data) and (missing := max(_missing(*it) for it in self._layers)):
            raise OSError(f"cannot read {self._name}: it ends {missing} bytes before its length")
        return data.encode(errors="surrogateescape") if isinstance(data, str) else bytes(data)

    def mark(self) -> bool:
        """Notes the position for `rewind`. False if it cannot be gone back to."""
        with contextlib.suppress(AttributeError, OSError):
            # A `GzipFile` says that it can seek, whatever it reads from.
            can_seek = all(_can_seek(layer) for layer, _ in self._layers)
            self._position = int(self.file.tell()) if can_seek else None
        return self._position is not None

    def rewind(self) -> None:
        self.file.seek(self._position)
