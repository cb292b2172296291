"""With no grammar, a table is read by the built-in for its extension."""

import gzip
import io
import re

import fsspec
import pytest
from conftest import ROOT, write

import llp
import llp.dask
from llp._native import builtin_for

ROW = {"id": 1, "name": "Zoë"}
LINE = '{"id": 1, "name": "Zoë"}\n'


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("events.jsonl.gz", gzip.compress(LINE.encode())),
        ("2024.csv.NDJSON", LINE),
        ("all.json", f"[{LINE}]"),
        ("people.tsv", "id\tname\n1\tZoë\n"),
        ("map.osm", "<osm><node><id>1</id><name>Zoë</name></node></osm>"),
    ],
)
def test_the_grammar_follows_from_the_extension(name, text):
    path = write(name, text)
    assert llp.read_table(name).to_pylist() == [ROW]
    assert llp.scan_table(path).read_all().to_pylist() == [ROW]
    assert llp.dask.read_table(path, blocksize=None).compute().to_dict("records") == [ROW]


def test_patterns_and_open_files_have_names():
    write("a.jsonl", LINE)
    write("b.ndjson.gz", gzip.compress(LINE.encode()))
    with open("a.jsonl", "rb") as plain, gzip.open("b.ndjson.gz") as compressed:
        sources = ["*", plain, compressed, fsspec.open("a.jsonl")]
        assert llp.read_table(sources).to_pylist() == [ROW] * 5
    assert len(llp.dask.read_table("*", blocksize=None)) == 2


def test_the_built_in_takes_parameters_and_no_file_hides_it():
    write("csv", "not a grammar")
    assert llp.read_table(write("a.csv", "x\ny\n"), set={"header": False}).num_rows == 2


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("events.log", "the extension of events.log"),
        ("json.gz", "the extension of json.gz"),
        ("a.csv/part", "the extension of a.csv/part"),
        (["a.jsonl", "b.csv"], "a.jsonl is jsonl and b.csv is csv"),
        (b"{}", "no file name"),
        (["a.jsonl", io.BytesIO(b"{}")], "no file name"),
    ],
)
def test_names_that_tell_no_grammar_are_refused(source, complaint):
    with pytest.raises(llp.UsageError, match=f"{complaint}.*grammar='jsonl'"):
        llp.read_table(source)


def test_the_documented_extensions_have_their_built_ins():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \| (`\..*)", page, re.MULTILINE)
    assert rows
    for name, extensions in rows:
        found = {builtin_for(f"a{it}") for it in re.findall(r"`(\.[\w-]+)`", extensions)}
        assert found == {llp.Grammar.builtin(name).name}
