"""Every kind of source gives the same."""

import array
import bz2
import gzip
import io
import lzma
import mmap
import os
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from conftest import write

import llp

TEXT = "n,word\n" + "".join(f"{number},é{number}\n" for number in range(60_000))
BYTES = TEXT.encode()
WANTED = pa.table({"n": range(60_000), "word": [f"é{number}" for number in range(60_000)]})


class Trickle:
    """It has nothing but `read`, which gives little."""

    def __init__(self, data):
        self.file = io.BytesIO(data)

    def read(self, count):
        return bytearray(self.file.read(min(count, 1001)))


def fifo():
    os.mkfifo("fifo")
    path = Path("fifo").absolute()
    threading.Thread(target=path.write_bytes, args=[BYTES], daemon=True).start()
    return path


def from_the_middle():
    file = io.BytesIO(b"not this" + BYTES)
    file.seek(8)
    return file


SOURCES = {
    "str": lambda: str(write("in.csv", BYTES)),
    "path": lambda: write("[odd] name.csv", BYTES),
    "str like a pattern": lambda: str(write("[odd].csv", BYTES)),
    "bytes": lambda: BYTES,
    "bytearray": lambda: bytearray(BYTES),
    "array": lambda: array.array("B", BYTES),
    "strided view": lambda: memoryview(bytes(np.repeat(np.frombuffer(BYTES, "u1"), 2)))[::2],
    "numpy": lambda: np.frombuffer(BYTES, "u1"),
    "arrow": lambda: pa.py_buffer(BYTES),
    "file": lambda: write("in.csv", BYTES).open("rb"),
    "text file": lambda: write("in.csv", TEXT.encode("cp1252")).open(encoding="cp1252"),
    "StringIO": lambda: io.StringIO(TEXT),
    "moved file": from_the_middle,
    "trickle": lambda: Trickle(BYTES),
    "fifo": fifo,
    "gzip path": lambda: write("in.gz", gzip.compress(BYTES)),
    "gzip file": lambda: gzip.open(write("in.gz", gzip.compress(BYTES))),  # noqa: SIM115
    "zstd bytes": lambda: pa.compress(BYTES, "zstd", asbytes=True),
    "bzip2 trickle": lambda: Trickle(bz2.compress(BYTES)),
    "xz stream": lambda: io.BytesIO(lzma.compress(BYTES, preset=0)),
    "utf-16": lambda: TEXT.encode("utf-16"),
}


@pytest.mark.parametrize("kind", SOURCES)
@pytest.mark.parametrize("is_scan", [False, True])
def test_kinds(kind, is_scan):
    source = SOURCES[kind]()
    table = llp.scan_table(source, "csv").read_all() if is_scan else llp.read_table(source, "csv")
    assert table.equals(WANTED)
    getattr(source, "close", lambda: None)()


def test_an_mmap_can_be_closed_after_an_error():
    with write("in", "[1,]").open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with pytest.raises(llp.ParseError) as raised:
        llp.read_table(mapped, "json")
    mapped.close()
    assert raised.value.offset == 3


def test_several_sources_and_patterns():
    for name in "bca":
        write(f"{name}.jsonl", f'{{"{name}": 1}}')
    assert llp.read_table("*.jsonl", "jsonl").column_names == ["a", "b", "c"]
    assert llp.read_table(["c.jsonl", b'{"d": 2}'], "jsonl").column_names == ["c", "d"]
    with pytest.raises(llp.ParseError) as raised:
        llp.read_table(["a.jsonl", write("bad", "1\n?")], "jsonl")
    assert (Path(raised.value.source).name, raised.value.line) == ("bad", 2)


def test_encodings_and_packing_can_be_named():
    assert llp.read_table(b"w\n\xe9\n", "csv", encoding="windows-1252")["w"].to_pylist() == ["é"]
    with pytest.raises(llp.ParseError):
        llp.read_table(gzip.compress(b"1"), "json", no_decompress=True)


@pytest.mark.parametrize("read", [llp.read_table, lambda *it: llp.scan_table(*it).read_all()])
def test_failures_to_read(read):
    class Failing(Trickle):
        def read(self, count):
            return super().read(count) or 1 / 0

    with pytest.raises(ZeroDivisionError):
        read(Failing(BYTES), "csv")
    with pytest.raises(FileNotFoundError, match="missing"):
        read("missing*.csv", "csv")
    with pytest.raises(IsADirectoryError):
        read(".", "csv")
    with pytest.raises(OSError, match="the gzip data is cut off"):
        read(gzip.compress(BYTES)[:-30], "csv")
    with pytest.raises(TypeError, match="not int"):
        read(7, "csv")
    with pytest.raises(llp.UsageError, match="no source"):
        read([], "csv")


def test_an_unbuffered_scan_gives_rows_as_they_come():
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as feed:
        feed.write(b'{"n": 1}\n')
        scan = llp.scan_table(pipe, "jsonl", unbuffered=True)
        assert scan.read_next_batch().to_pylist() == [{"n": 1}]
        feed.write(b'{"n": 2}\n')
        assert scan.read_next_batch().to_pylist() == [{"n": 2}]


@pytest.mark.parametrize("kind", ["path", "bytes", "gzip path", "file"])
def test_progress_ends_at_the_stored_size(kind):
    source, calls = SOURCES[kind](), []
    size = source.stat().st_size if isinstance(source, Path) else len(BYTES)
    llp.read_table(source, "csv", progress=lambda *call: calls.append(call))
    assert calls[-1] == (size, None if kind == "file" else size)
