"""One file on a cluster of worker processes gives the table of `read_table`."""

import datetime
import decimal
import gzip
import io
import logging
import os
import random
import signal
import tarfile
import time
import warnings
import zipfile
from pathlib import Path

import dask
import dask.dataframe as dd
import fsspec
import pandas as pd
import pyarrow as pa
import pytest
from conftest import GPU, ShortFileSystem, write
from distributed import Client, get_task_stream, get_worker
from fsspec.implementations.memory import MemoryFile, MemoryFileSystem
from texts import MAKERS

import llp
import llp.dask
from llp.dask._tasks import to_frame


@pytest.fixture(scope="module")
def client():
    with Client(
        n_workers=3,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    ) as client:
        yield client


pytestmark = pytest.mark.usefixtures("client")


def assert_same(frame, table):
    """In its rows, its types and its index, as it is planned and as it is computed."""
    wanted = table.to_pandas(types_mapper=pd.ArrowDtype)
    assert frame.dtypes.to_dict() == wanted.dtypes.to_dict()
    found = frame.compute()
    assert list(found.index) == list(wanted.index)
    assert pa.Table.from_pandas(found, preserve_index=False).equals(table)


def both(source, grammar, blocksize, **keywords):
    """Checks the frame and its warnings against the table's, and returns it."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", llp.ReadWarning)
        table = llp.read_table(source, grammar, **keywords)
        count = len(warned)
        frame = llp.dask.read_table(source, grammar, blocksize=blocksize, **keywords)
    messages = [str(it.message) for it in warned]
    assert messages[count:] == messages[:count]
    assert_same(frame, table)
    return frame


@pytest.mark.parametrize("grammar", MAKERS)
@pytest.mark.parametrize(("seed", "backend"), [(0, "cpu"), (1, "auto"), (2, GPU)])
def test_seeded_blocks_give_the_table(grammar, seed, backend):
    rng = random.Random(seed)
    text, keywords, rows = MAKERS[grammar](rng)
    data = text.encode()

    def cuts_a_character(block):
        return any(0x80 <= byte < 0xC0 for byte in data[block::block])

    # The long rows have more than 13,000 bytes.
    sizes = range(9000, 13_000) if backend == GPU else range(2000, 8000)
    block = rng.choice(list(filter(cuts_a_character, sizes)))
    path = write("in", data)
    assert llp.read_table(path, grammar, **keywords).to_pylist() == rows
    with get_task_stream() as stream:
        frame = both(path, grammar, block, backend=backend, **keywords)
    assert frame.npartitions > 3 and frame.known_divisions
    # The long rows defeat guesses, so these are cut by summaries.
    assert len({task["worker"] for task in stream.data if "summarize" in str(task["key"])}) > 1


def count_tasks(source, grammar, **keywords):
    with get_task_stream() as stream:
        frame = both(write("in", source), grammar, 20_000, **keywords)
    names = [str(task["key"]) for task in stream.data]
    return [frame.npartitions, *(sum(it in name for name in names) for it in ["survey", "summar"])]


def test_summaries_are_made_only_where_guesses_fail():
    rows, long = '{"n": 1, "s": ["]"]},' * 9000, f'{{"s": "{"x" * 25_000}"}},'
    assert count_tasks(f"[{rows}{rows}{{}}]", "json") == [19, 19, 0]
    assert count_tasks(f"[{rows}{long}{rows}{{}}]", "json")[2] == 0
    text = f'{{"other": [{rows}0], "items": [{rows}{{}}]}}'
    partitions, surveys, summaries = count_tasks(text, "json", rows=".items[]")
    assert (partitions, summaries > 0) == (10, True) and surveys <= 19 + 10


@pytest.mark.parametrize("task", [7, 45, 75])
def test_a_worker_that_is_killed_loses_and_repeats_no_row(client, task, tmp_path):
    path = write("in", "n,text\n" + "".join(f'{n},"a\nb"\n' for n in range(30_000)))
    tally = tmp_path / "tally"

    def adapter():
        """Each task asks for this once it has begun."""
        with tally.open("ab", buffering=0) as file:
            file.write(b".")
            if file.tell() == task:
                os.kill(os.getpid(), signal.SIGKILL)

    client.wait_for_workers(3)
    before = set(client.run(os.getpid).values())
    # There are 31 guesses, then 32 surveys and then 32 reads.
    frame = llp.dask.read_table(
        path, "csv", blocksize=path.stat().st_size // 32 + 1, adapter=adapter
    )
    assert_same(frame, llp.read_table(path, "csv"))
    client.wait_for_workers(3)
    assert len(before - set(client.run(os.getpid).values())) == 1


def test_each_worker_chooses_its_own_gpu(client):
    path = write("in", "1\n" * 3000)
    frame = llp.dask.read_table(path, "jsonl", blocksize=1000, backend=GPU, adapter=lambda: "#0")
    assert frame["value"].sum().compute() == 3000
    with pytest.raises(llp.DeviceError, match='"worker [0-9]"'):
        llp.dask.read_table(
            path, "jsonl", backend=GPU, adapter=lambda: f"worker {get_worker().name}"
        )


def test_many_files_with_their_own_headers_and_dialects():
    write("a.csv", "Sales;;\n\nn;x;s\n" + '1;2,5;"a\nb"\n;;\n' * 300)
    write("b.csv", "late,n\n" + "true,2\n" * 300)
    write("c.csv", "n\n")
    frame = both(str(Path("*.csv").absolute()), "csv", 500)
    assert (list(frame.columns), len(frame)) == (["n", "x", "s", "late"], 600)
    assert frame[["late"]].compute()["late"].sum() == 300
    assert frame.loc[299:300].compute()["n"].tolist() == [1, 2]
    both(Path("b.csv").absolute(), "csv", 300, set={"header": False})


def test_late_types_and_the_order_of_columns():
    plain = '{"a": 1, "b": 2}\n'
    late = '{"late": 1, "named": 2, "a": 0.5, "b": 0.5}\n'
    text = (
        plain * 99 + '{"early": 1}\n' + plain * 11_000 + '{"a": 9007199254740993}\n' + plain * 9000
    )
    frame = both(write("in", text + late), "jsonl", 200_000, types={"named": "float"})
    assert list(frame.columns) == ["a", "b", "early", "named", "late"]
    assert [str(it.pyarrow_dtype) for it in frame.dtypes[:2]] == ["string", "double"]
    frame = both(write("in", plain * 99 + '{"early": 1}\n'), "jsonl", 500, types={"no": "int"})
    assert list(frame.columns) == ["a", "b", "early", "no"]


@pytest.mark.parametrize(
    ("grammar", "text"),
    [
        ("jsonl", '{"n": 1}\n' * 700 + '{"n": "x"}\n' + '{"n": 1}\n' * 99 + "{]\n" * 400),
        ("json", "[" + '{"n": 1},' * 700 + '{"n": 1,},' + '{"n": "x"},' * 300 + "?]"),
        ("json", "[\n" + '{"n": 1},\n' * 700),
        ("csv", "n,s\n" + '1,"é\r\n"\r\n' * 700 + '2,"a"b\n' + "3\n" * 400),
        ("xml", "<a>" + "<r><n>1</n></r>\n" * 700 + "</b>"),
    ],
    ids=["value", "syntax", "cut off", "csv", "closer"],
)
def test_the_first_error_has_its_true_place(grammar, text):
    paths = [write("in", text), write("also bad", '"')]
    with pytest.raises(llp.ParseError) as wanted:
        llp.read_table(paths, grammar, columns=["n:int=.n"])
    with pytest.raises(llp.ParseError) as found:
        llp.dask.read_table(paths, grammar, columns=["n:int=.n"], blocksize=777)
    assert (vars(found.value), str(found.value)) == (vars(wanted.value), str(wanted.value))
    assert found.value.offset > 6000


@pytest.mark.parametrize("grammar", ["jsonl", "csv", "fastq", "pgn"])
def test_bad_rows_are_skipped_alike(grammar):
    rng = random.Random(3)
    lines = "".join(f'{{"n": {number}}}\n' for number in range(9000)), {"columns": ["n:int=.n"]}
    text, keywords, *_ = MAKERS[grammar](rng) if grammar in MAKERS else lines
    data, rejects = bytearray(text.encode()), []
    for _ in range(60):
        data[rng.randrange(500, len(data))] = rng.choice(b'"\n,{\xff')
    keywords |= {"on_error": "skip", "rejects": rejects.append}
    frame = both(write("in", bytes(data)), grammar, len(data) // 14, **keywords)
    half = len(rejects) // 2
    assert frame.npartitions > 3 and half > 3 and rejects[:half] == rejects[half:]


def test_an_error_that_cannot_be_skipped_has_its_true_line():
    grammar = llp.Grammar('ignore = /\\n/. n = /[0-9]+/. All -> Row* "end". Row -> n ";".')
    with pytest.raises(llp.ParseError, match="line 3001, column 1: unexpected end of input"):
        llp.dask.read_table(write("in", "1;\n" * 3000), grammar, on_error="skip", blocksize=2000)


@pytest.mark.parametrize(
    ("data", "keywords", "reason"),
    [
        (gzip.compress(str(list(range(999))).encode()), {}, "it is packed with gzip"),
        (str(list(range(999))).encode("utf-16"), {}, "it is not in UTF-8"),
        (str(list(range(999))).encode(), {"method": "lalr"}, "its grammar has the lalr method"),
    ],
    ids=["gzip", "utf-16", "lalr"],
)
def test_what_cannot_be_cut_is_one_partition(data, keywords, reason):
    with pytest.warns(llp.ReadWarning, match=f"in is one partition, since {reason}") as warned:
        frame = llp.dask.read_table(write("in", data), "json", blocksize=500, **keywords)
    assert frame.npartitions == 1 and frame["value"].compute().tolist() == list(range(999))
    assert warned[0].filename == __file__


def test_other_file_systems_and_schedulers():
    text, keywords, _ = MAKERS["json"](random.Random(4))
    table = llp.read_table(text.encode(), "json", **keywords)
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("dump.json", text)
    url = f"zip://*.json::{Path('in.zip').absolute()}"
    assert_same(llp.dask.read_table(url, "json", blocksize="30kB", **keywords), table)
    fsspec.filesystem("memory").pipe("/dump.json", text.encode())
    with dask.config.set(scheduler="synchronous"):
        frame = llp.dask.read_table("memory://dump.json", "json", blocksize=9000, **keywords)
        assert_same(frame, table)
    with dask.config.set(scheduler="threads"):
        both(write("in", text), "json", 9000, **keywords)


def test_small_and_odd_tables():
    assert both(write("in", "1\n2\n"), "jsonl", None).npartitions == 1
    assert both(write("in", "1\n2\n"), "jsonl", 1).divisions == (0, 1, 1)
    assert len(both(write("in", ""), "jsonl", 5, columns=["n:int=.n"])) == 0
    assert list(both(write("in", "a,b\n"), "csv", 1).columns) == ["a", "b"]
    assert both(write("in", "[[1], [2, 3, 4, 5, 6], [7]]"), "json", 6, rows="[1][]").npartitions > 1
    with pytest.warns(llp.ReadWarning, match="no columns"):
        frame = llp.dask.read_table(write("in", "{}\n" * 9), "jsonl", blocksize=10)
    assert frame.compute().shape == (9, 0)


def test_refusals():
    path = write("in", "1\n" * 900)
    frame = llp.dask.read_table(path, "jsonl", blocksize=500)
    write("in", "11\n" * 600)
    with pytest.raises(OSError, match="changed since it was cut"):
        frame.compute()
    with pytest.raises(FileNotFoundError):
        llp.dask.read_table("missing*", "jsonl")
    with pytest.raises(llp.UsageError, match="for a folder"):
        llp.dask.read_table(".", "jsonl")
    with pytest.raises(llp.UsageError, match="can never match"):
        llp.dask.read_table(path, "jsonl", rows="Nothing")
    with pytest.raises(llp.UsageError, match="at least 1"):
        llp.dask.read_table(path, "jsonl", blocksize=0)
    with pytest.raises(TypeError, match="paths and URLs"):
        llp.dask.read_table(b"1", "jsonl")


@pytest.fixture
def threads():
    with dask.config.set(scheduler="threads", num_workers=4):
        yield


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("blocksize", [None, 700, 2000])
@pytest.mark.parametrize("on_error", ["fail", "skip"])
def test_a_file_that_ends_before_its_listed_size_is_an_error(blocksize, on_error):
    fsspec.register_implementation("short", ShortFileSystem, clobber=True)
    for data in [b"1\n" * 1000, b'{"n": 1}\n' * 200 + b'{"n"', b""]:
        keywords = {"storage_options": {"data": data, "size": 5000}, "on_error": on_error}
        with pytest.raises(OSError, match="ends before its listed size of 5000 bytes"):
            llp.dask.read_table("short://in", "jsonl", blocksize=blocksize, **keywords)


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("blocksize", [None, 50_000])
@pytest.mark.parametrize("protocol", ["file", "memory"])
def test_a_file_that_has_changed_is_an_error(protocol, blocksize):
    filesystem, path = fsspec.filesystem(protocol), str(Path("in").absolute())
    rows = b"1,2\n" * 50_000
    filesystem.pipe(path, b"a,b\n" + rows + b"3,4")
    frame = llp.dask.read_table(f"{protocol}://{path}", "csv", blocksize=blocksize)
    for other in [
        b"b,a\n" + b"2,1\n" * 50_000 + b"4,3",
        b"b,a\n" + rows + b"3,4",
        b"a,b\n" + rows + b"3,5",
        b"a,b\n" + rows + b"3,45",
        b"a,b\n" + rows + b'"""',
    ]:
        filesystem.pipe(path, other)
        with pytest.raises(OSError, match="changed since it was cut"):
            frame.compute()
    filesystem.pipe(path, b"a,b\n" + rows + b"3,4")
    assert frame["b"].sum().compute() == 100_004


def test_a_header_that_changes_while_the_file_is_cut_is_an_error(monkeypatch):
    path, survey = write("in", "a,b\n" + "1,2\n" * 900), llp.dask._plan._survey

    def after_a_change(chains):
        write("in", "b,a\n" + "2,1\n" * 900)
        survey(chains)

    monkeypatch.setattr(llp.dask._plan, "_survey", after_a_change)
    with pytest.raises(OSError, match="changed since it was cut"):
        llp.dask.read_table(path, "csv", blocksize=1000)


@pytest.mark.usefixtures("threads")
@pytest.mark.parametrize("row", ["<p><a>1</a><b>2</b></p>\n", "<p><a><c>1</c></a><b/>x</p>"])
def test_a_guess_that_no_text_leads_to_costs_no_row(row):
    path = write("in", "<r>" + row * 40 + "</r>")
    for blocksize in range(200, 600, 25):
        assert len(both(path, "xml", blocksize, columns=["a=.a"])) == 40


@pytest.mark.usefixtures("threads")
def test_threads_do_not_share_a_position(monkeypatch):
    def read(file, count=-1):
        """Lets another thread in between a seek and its read."""
        time.sleep(0.001)
        return io.BytesIO.read(file, count)

    text = "".join(f'{{"n": {number}}}\n' for number in range(20_000)).encode()
    memory = fsspec.filesystem("memory")
    memory.pipe("/in.jsonl", text)
    with memory.open("/in.tar", "wb") as file, tarfile.open(fileobj=file, mode="w") as archive:
        archive.add(write("in.jsonl", text), "in.jsonl")
    monkeypatch.setattr(MemoryFile, "read", read, raising=False)
    for url in ["memory://in.jsonl", "tar://in.jsonl::memory://in.tar"]:
        frame = llp.dask.read_table(url, "jsonl", blocksize=20_000)
        assert_same(frame, llp.read_table(text, "jsonl"))


@pytest.mark.usefixtures("threads")
def test_listings_without_sizes_as_over_http():
    class Web(MemoryFileSystem):
        protocol, store, pseudo_dirs = "web", {}, [""]

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("web://"))

        def glob(self, path, **keywords):
            found = super().glob(path, **keywords)
            return {name: {**facts, "size": None} for name, facts in found.items()}

        def info(self, path, **_):
            return super().info(path) | ({"size": None} if "chunked" in path else {})

    fsspec.register_implementation("web", Web, clobber=True)
    Web().pipe({"/a.csv": b"n\n" + b"1\n" * 500, "/b.csv": b"n\n2\n", "/chunked": b"3\n" * 500})
    frame = llp.dask.read_table("web://*.csv", "csv", blocksize=400)
    assert (frame.npartitions, frame["n"].compute().tolist()) == (4, [1] * 500 + [2])
    with pytest.warns(llp.ReadWarning, match="one partition, since its size is not known"):
        frame = llp.dask.read_table("web://chunk*", "jsonl", blocksize=400)
    assert frame["value"].compute().tolist() == [3] * 500


def test_a_selection_of_no_columns_has_the_rows():
    frame = llp.dask.read_table(write("in", "a,b\n" + "1,2\n" * 900), "csv", blocksize=1000)
    assert frame[[]].compute().shape == frame.drop(columns=["a", "b"]).compute().shape == (900, 0)
    assert list(frame[["b", "a"]].compute().columns) == ["b", "a"]


@pytest.mark.parametrize(
    ("pattern", "wanted"),
    [("*p*.csv", [1]), (".p*.csv", [3]), ("**/*.csv", [1, 2]), (".old/*.csv", [4])],
)
def test_a_pattern_finds_a_hidden_file_only_by_its_dot(pattern, wanted):
    for number, name in enumerate(["p1.csv", "sub/p2.csv", ".p3.csv", ".old/p4.csv"], 1):
        Path(name).parent.mkdir(exist_ok=True)
        write(name, f"n\n{number}\n")
    assert both(str(Path(pattern).absolute()), "csv", 500)["n"].compute().tolist() == wanted


@pytest.mark.parametrize(
    "value", [decimal.Decimal("12.50"), datetime.date(2024, 2, 29), pd.Timestamp(1, tz="UTC")]
)
def test_decimals_dates_and_times_can_be_reduced(value):
    column = pa.array(pd.Series([value, None, value]))
    frame = dd.from_pandas(to_frame(pa.table({"a": column}), 0), npartitions=2)
    assert frame["a"].max().compute(scheduler="sync") == value
