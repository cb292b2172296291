"""Lists and reads the files of fsspec's file systems."""

from __future__ import annotations

import contextlib
import fnmatch
import os
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import fsspec
from fsspec.implementations.arrow import ArrowFSWrapper

from llp._errors import UsageError

# `memory://` gives every reader the same file object, and the members of a tar file share one.
_SHARED_POSITION = threading.RLock()


def _is_hidden(name: str, pattern: str) -> bool:
    """As for `glob.glob`, only a dot matches the dot that a name starts with."""
    dotted = [part for part in pattern.split("/") if part.startswith(".")]
    return any(
        part.startswith(".") and not any(fnmatch.fnmatchcase(part, it) for it in dotted)
        for part in name.split("/")
    )


def _matches(filesystem: Any, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not fsspec.core.has_magic(path) or filesystem.exists(path):
        return
    for name, listed in sorted(filesystem.glob(path, detail=True).items()):
        if listed["type"] != "directory" and not _is_hidden(name, path):
            # A listing gives a link's own size, and over HTTP none.
            is_vague = listed.get("islink") or listed["size"] is None
            facts = filesystem.info(name) if is_vague else listed
            if facts["type"] != "directory":
                yield name, facts


def find(source: Any, storage_options: Mapping[str, Any]) -> list[tuple[Any, str, int | None]]:
    """The file system, path and size of each, in order."""
    found = []
    for one in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(one, str | os.PathLike):
            raise TypeError(f"workers read paths and URLs, not {type(one).__name__}")
        filesystem, path = fsspec.core.url_to_fs(os.fspath(one), **storage_options)
        for name, facts in list(_matches(filesystem, path)) or [(path, filesystem.info(path))]:
            if facts["type"] != "file":
                raise UsageError(f"{name} is no regular file; for a folder, end it with /*")
            found.append((filesystem, name, facts["size"]))
    if not found:
        raise UsageError("there is no source to read")
    return found


def _lock_for(filesystem: Any) -> contextlib.AbstractContextManager[Any]:
    """Remote stores have a position for each file, and gain from reads side by side."""
    while isinstance(getattr(filesystem, "fs", None), fsspec.AbstractFileSystem):
        filesystem = filesystem.fs
    is_remote = filesystem.async_impl or isinstance(filesystem, ArrowFSWrapper)
    return contextlib.nullcontext() if is_remote else _SHARED_POSITION


class Cursor:
    """Reads a file from a position of its own. The file is open only from a read to its end."""

    def __init__(self, filesystem: Any, path: str) -> None:
        self._filesystem, self._path, self._lock = filesystem, path, _lock_for(filesystem)
        self._file: Any = None
        self._position = 0

    def seek(self, position: int) -> None:
        self._position = position
        # A download of unknown size cannot go back.
        if getattr(self._file, "size", 0) is None:
            self.close()

    def read(self, count: int) -> bytes:
        with self._lock:
            if self._file is None:
                self._file = self._filesystem.open(self._path, "rb")
            if self._file.tell() != self._position:
                self._file.seek(self._position)
            data = bytes(self._file.read(count))
        self._position += len(data)
        if not data:
            self.close()
        return data

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = None
