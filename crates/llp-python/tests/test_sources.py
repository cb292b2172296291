"""Every kind of source gives the same."""

import array
import bz2
import codecs
import gzip
import http.server
import io
import lzma
import mmap
import os
import tempfile
import threading
import urllib.request
from pathlib import Path

import fsspec
import numpy as np
import pyarrow as pa
import pytest
from conftest import ShortFileSystem, write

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
    "fsspec": lambda: fsspec.open(write("in.csv", BYTES)),
    "fsspec text": lambda: fsspec.open(write("in.gz", gzip.compress(BYTES)), "rt", "gzip", "utf-8"),
    "fsspec list": lambda: fsspec.open_files(str(write("in.csv", BYTES).with_name("*.csv"))),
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
    os.mkdir("folder.jsonl")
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


@pytest.fixture
def download():
    """Opens a response with these bytes, whose `Content-Length` is greater by `missing`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            data, missing = answers.pop()
            self.send_response(200)
            self.send_header("Content-Length", str(len(data) + missing))
            self.end_headers()
            self.wfile.write(data)

    def opened(data, missing):
        answers.append((data, missing))
        threading.Thread(target=server.handle_request, daemon=True).start()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return direct.open(f"http://127.0.0.1:{server.server_port}/")

    answers = []
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        yield opened


@pytest.mark.parametrize("read", [llp.read_table, lambda *it: llp.scan_table(*it).read_all()])
@pytest.mark.parametrize(
    ("data", "wrap"),
    [(BYTES, lambda it: it), (BYTES, io.TextIOWrapper), (gzip.compress(BYTES), gzip.open)],
    ids=["bare", "text", "gzip"],
)
def test_a_dropped_connection_is_an_error(download, read, data, wrap):
    assert read(wrap(download(data, 0)), "csv").equals(WANTED)
    with pytest.raises(OSError, match="it ends 70 bytes before its length"):
        read(wrap(download(data, 70)), "csv")


def test_other_files_that_end_before_their_length():
    with pytest.raises(OSError, match="it ends 9 bytes before its length"):
        llp.read_table(ShortFileSystem(BYTES, len(BYTES) + 9).open("in"), "csv")

    class Shrinking(io.FileIO):
        def read(self, count):
            os.truncate(self.name, len(b"n,word\n"))
            return super().read(count)

    with Shrinking(write("in", BYTES)) as file, pytest.raises(OSError, match="before its length"):
        llp.read_table(file, "csv")


def test_a_part_of_a_file_is_not_short():
    class Part:
        def __init__(self, raw):
            self.raw = raw

        def read(self, count):
            return self.raw.read(min(count, len(BYTES) - self.raw.tell()))

    longer = BYTES + b"more"
    for file in [write("in", longer).open("rb"), ShortFileSystem(longer, len(longer)).open("in")]:
        with file:
            assert llp.read_table(Part(file), "csv").equals(WANTED)
            assert file.read() == b"more"


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_a_decompressed_pipe_is_read_again_for_a_late_type(mode):
    os.mkfifo("fifo")
    packed = gzip.compress(b"1\n" * 300_000 + b"1.5\n")
    threading.Thread(target=Path("fifo").absolute().write_bytes, args=[packed], daemon=True).start()
    with open("fifo", "rb") as pipe, gzip.open(pipe, mode) as file:
        assert llp.read_table(file, "jsonl")["value"].to_pylist() == [1] * 300_000 + [1.5]


def test_text_is_not_decoded_twice():
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><r><i a="é"/></r>'
    with tempfile.NamedTemporaryFile("w+", encoding="latin-1") as temporary:
        temporary.write(text)
        temporary.seek(0)
        for file in [temporary, codecs.getreader("latin-1")(io.BytesIO(text.encode("latin-1")))]:
            assert llp.read_table(file, "xml")["@a"].to_pylist() == ["é"]


@pytest.mark.parametrize("kind", ["tokens", "read-only view", "text"])
def test_a_buffer_that_another_thread_writes_to_gives_a_result_or_an_error(kind):
    engine, text = llp.Engine("json", backend="cpu"), b"[" + b"1," * 200_000 + b"1]"
    tokens = engine.tokens(text)["terminal"].astype("u1")
    buffer = np.frombuffer(text, "u1").copy() if kind == "text" else tokens
    source = buffer.data if kind == "text" else buffer.view()
    if kind == "read-only view":
        source.flags.writeable = False
    good, wanted, is_done = buffer.copy(), engine.left_parse(text), threading.Event()

    def scribble():
        while not is_done.wait(0.0005):
            buffer[300_000:] = 255
            buffer[:] = good

    writer = threading.Thread(target=scribble)
    writer.start()
    try:
        for _ in range(60):
            try:
                assert np.array_equal(engine.left_parse(source), wanted)
            except llp.ParseError as error:
                assert error.kind == "lexical" and error.offset >= 300_000
    finally:
        is_done.set()
        writer.join()


def test_a_writable_buffer_is_not_used_after_it_is_checked():
    """A scan has read ahead when it gives its first rows."""
    data = bytearray(b'"a"\n' * 200_000)
    scan = llp.scan_table(data, "jsonl", chunk_size=4096, threads=1, backend="cpu")
    first = scan.read_next_batch()
    data[: 64 << 10] = b"\xff" * (64 << 10)
    assert first.num_rows + scan.read_all().num_rows == 200_000


def test_rejects_keep_the_older_file_unless_the_table_is_given():
    write("older", "older").chmod(0o640)
    keywords = {"columns": ["n=.never"], "on_error": "skip", "rejects": "older"}
    for read in [llp.read_table, lambda *it, **its: llp.scan_table(*it, **its).read_all()]:
        with pytest.raises(llp.ReadWarning, match="never occurred"):
            read(b"{}\n", "jsonl", **keywords)
        assert (os.listdir(), Path("older").read_text()) == (["older"], "older")
    llp.read_table(b'{"never": 1}\n', "jsonl", **keywords)
    assert (Path("older").read_text(), Path("older").stat().st_mode & 0o777) == ("", 0o640)
