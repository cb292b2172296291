"""Tables, against Python's own parsers and the command."""

import csv
import datetime
import gc
import io
import json
import logging
import pickle
import random
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import command, finished, sample, write

import llp

POSTS = b'{"id": 1, "user": {"name": "Zo\\u00eb"}, "tags": ["a"]}\n{"id": 2, "tags": []}\n'
COLUMNS = ["id:int=.id", "who=.user.name", "tags:text[]=.tags[]"]
ROWS = [{"id": 1, "who": "Zoë", "tags": ["a"]}, {"id": 2, "who": None, "tags": []}]


def scanned(*arguments, **keywords):
    return llp.scan_table(*arguments, **keywords).read_all()


@pytest.fixture(params=[llp.read_table, scanned])
def read(request):
    return request.param


def test_columns_and_types(read, backend):
    table = read(POSTS, "jsonl", columns=COLUMNS, backend=backend)
    assert table.to_pylist() == ROWS
    assert table.schema.types == [pa.int64(), pa.string(), pa.list_(pa.string())]
    assert read(POSTS, "jsonl", columns={"id:float": ".id"})["id"].to_pylist() == [1.0, 2.0]
    assert read(POSTS, "jsonl", columns="id=.id").column_names == ["id"]
    typed = read(b"a=b,day\n7,2024-02-29\n", "csv", types={"a=b": "text"})
    assert typed.to_pylist() == [{"a=b": "7", "day": datetime.date(2024, 2, 29)}]


def test_csv_as_pythons_module_reads_it(read, backend):
    rng, text = random.Random(1), io.StringIO()
    rows = [["x" + "".join(rng.choices('a,"\né', k=9)) for _ in range(3)] for _ in range(30_000)]
    csv.writer(text).writerows([["a", "b", "c"], *rows])
    table = read(write("in.csv", text.getvalue()), "csv", backend=backend, memory="8MiB")
    assert [list(row.values()) for row in table.to_pylist()] == rows


@pytest.mark.parametrize("grammar", ["json", "csv", "xml", "fastq", "vcf", "turtle", "access-log"])
def test_the_table_is_that_of_the_command(grammar, read):
    arguments = grammar, sample(grammar), "--emit=table", "--quiet", "-o", "out.arrow"
    assert finished(command("llp-run", *arguments)) == (0, "", "")
    wanted = pa.ipc.open_file("out.arrow").read_all()
    assert wanted.num_rows > 0 and read(sample(grammar), grammar).equals(wanted)


def test_frames_take_tables_and_scans_directly():
    whole = llp.read_table(POSTS, "jsonl", columns=COLUMNS)
    assert pl.DataFrame(whole).to_dicts() == ROWS
    assert pl.DataFrame(llp.scan_table(POSTS, "jsonl", columns=COLUMNS)).to_dicts() == ROWS
    assert whole.to_pandas(types_mapper=pd.ArrowDtype)["who"][0] == "Zoë"
    assert duckdb.sql("select sum(id) from whole").fetchall() == [(3,)]
    many = llp.scan_table(POSTS * 200_000, "jsonl", columns=COLUMNS, chunk_size="64KiB")
    assert duckdb.from_arrow(many).sum("id").fetchall() == [(600_000,)]


def test_a_table_crosses_with_no_copy_and_outlives_its_engine():
    before = pa.total_allocated_bytes()
    table = llp.read_table(POSTS * 100_000, "jsonl", columns=COLUMNS)
    assert pa.total_allocated_bytes() - before < table.nbytes / 100
    gc.collect()
    assert table.slice(199_998).to_pylist() == ROWS


LATE = b'{"n": 1}\n' * 20_000 + b'{"n": 1.5, "new": true}\n'


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize("source", [bytes, io.BytesIO, Pipe, lambda text: write("in", text)])
def test_late_types_are_read_again(source):
    rejects = []
    with pytest.warns(llp.ReadWarning) as warned:
        table = llp.read_table(
            source(b"?\n" + LATE), "jsonl", on_error="skip", rejects=rejects.append
        )
    assert table.schema.types == [pa.float64(), pa.bool_()]
    assert (table.num_rows, len(rejects), len(warned)) == (20_001, 1, 1)


def test_a_scan_names_the_cure_for_a_late_type():
    rows = 0
    with pytest.raises(llp.ParseError) as raised:
        for batch in llp.scan_table(LATE, "jsonl", columns=["n=.n"]):
            rows += batch.num_rows
    assert (rows, raised.value.kind, raised.value.line) == (20_000, "inference", 20_001)
    assert raised.value.message.endswith(
        "name the type with types={'n': 'float'}, or use read_table"
    )


def test_a_scan_reads_only_as_far_as_it_is_pulled():
    file = io.BytesIO(POSTS * 400_000 + b"?")
    reader = llp.scan_table(file, "jsonl", columns=COLUMNS, memory="16MiB")
    assert isinstance(reader, pa.RecordBatchReader) and reader.read_next_batch().num_rows > 0
    assert file.tell() < 5_000_000


def test_no_rows(read):
    assert read(b"", "jsonl", columns=["n:int=.n"]).schema == pa.schema({"n": pa.int64()})
    assert read(b"a,b\n", "csv").shape == (0, 2)


def test_errors_have_their_places(read, backend):
    with pytest.raises(ValueError) as raised:
        read(write("in.jsonl", '{"n": 1}\n{"日": 2,}\n'), "jsonl", backend=backend)
    error = pickle.loads(pickle.dumps(raised.value))
    assert isinstance(error, llp.ParseError)
    assert (error.offset, error.line, error.column, error.expected) == (19, 2, 9, ["string"])
    assert str(error).splitlines() == [
        f'{Path("in.jsonl").absolute()}: line 2, column 9: unexpected "}}"; expected string',
        '  {"日": 2,}',
        "           ^",
    ]
    with pytest.raises(llp.ParseError, match="`--rows` is no int") as raised:
        read(b"n\n1\n--rows\n", "csv", types={"n": "int"}, backend=backend)
    assert (raised.value.kind, raised.value.line) == ("value", 3)
    with pytest.raises(llp.ParseError, match="name it with encoding=") as raised:
        read(b'["caf\xe9"]', "json")
    assert (raised.value.offset, raised.value.fault) == (1, (6, 1, 6))


def test_bad_rows(read):
    text, rejects = b'{"n": 1}\n{"n": "2\n{"n": 3}\n{"n": "x"}\n', []
    keywords = {"columns": ["n:int=.n"], "on_error": "skip"}
    with pytest.warns(llp.ReadWarning, match="skipped 2 bad rows of <bytes>, the first on line 2"):
        assert read(text, "jsonl", rejects=rejects.append, **keywords)["n"].to_pylist() == [1, 3]
    assert [(it.offset, it.line, it.text) for it in rejects] == [
        (9, 2, b'{"n": "2'),
        (27, 4, b'{"n": "x"}'),
    ]
    with pytest.warns(llp.ReadWarning):
        read(text, "jsonl", rejects="ours", **keywords)
    flags = "--column=n:int=.n", "--on-error=skip", "--rejects=theirs"
    assert finished(command("llp-run", "jsonl", *flags), text)[0] == 0
    assert Path("ours").read_text() == Path("theirs").read_text()


def test_a_rejects_file_is_whole_or_not_there(read):
    with pytest.raises(llp.ParseError):
        read(b'["x", 1', "json", columns=["n:int=."], on_error="skip", rejects="bad.jsonl")
    gc.collect()
    assert list(Path().iterdir()) == []
    with pytest.raises(llp.UsageError, match="is a source"):
        read(write("in", "1\n"), "jsonl", on_error="skip", rejects="in")


def test_warnings_point_at_the_caller():
    with pytest.warns(llp.ReadWarning, match="the key `.nmae` never occurred") as warned:
        llp.read_table(POSTS, "jsonl", columns=["who=.nmae"])
    assert warned[0].filename == __file__


def test_dialects(read, caplog):
    files = [write("a.csv", "n;x\n1;2,5\n"), write("b.csv", "x\tn\n3.5\t4\n")]
    with caplog.at_level(logging.INFO, "llp"):
        assert read(files[0], "csv").to_pylist() == [{"n": 1, "x": 2.5}]
    assert caplog.messages[0].endswith("going by its first lines (set={'delimiter': ';'})")
    assert read(files, "csv", types={"x": "text"})["n"].to_pylist() == [1, 4]
    settings = {"delimiter": "\t", "header": False, "quote": None}
    assert read(b'"a\t1\n', "csv", set=settings).to_pylist() == [{"column_1": '"a', "column_2": 1}]
    with pytest.raises(llp.UsageError, match="choose with set={'delimiter': ','} or set="):
        read(b"a,b;c\n1,2;3\n", "csv")


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"colums": []}, TypeError, "did you mean 'columns'"),
        ({"delimiter": ";"}, TypeError, "set="),
        ({"columns": ["n=Vlaue"]}, llp.UsageError, "did you mean `Value`"),
        ({"backend": "cuda"}, llp.UsageError, "the backends are"),
        ({"backend": "vulkan", "adapter": "#99"}, llp.DeviceError, "adapter"),
        ({"threads": 0}, llp.UsageError, r"from 1 to 1024 \(threads=\)"),
        ({"threads": -1}, llp.UsageError, "out of range"),
        ({"memory": "lots"}, llp.UsageError, "a size such as"),
        ({"memory": 1000}, llp.UsageError, "at least 1 MiB"),
        ({"on_error": "ignore"}, llp.UsageError, "'fail' or 'skip'"),
        ({"rejects": "bad"}, llp.UsageError, "needs on_error"),
        ({"encoding": "klingon"}, llp.UsageError, "unknown encoding"),
        ({"input": "u8"}, llp.UsageError, "made of text"),
        ({"set": {"colour": "red"}}, llp.GrammarError, "colour"),
    ],
)
def test_bad_options(read, keywords, error, message):
    with pytest.raises(error, match=message):
        read(POSTS, "jsonl", **keywords)


def test_a_limit_is_named(read):
    with pytest.raises(llp.LimitError, match=r"memory budget of 1 MiB; raise it \(memory=\)"):
        read(io.BytesIO(json.dumps(["x" * 3_000_000]).encode()), "json", memory="1MiB")
