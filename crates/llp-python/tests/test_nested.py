"""Nested columns in other libraries, limits and lazy scans."""

import datetime
import decimal
import io
import json

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import command, finished, write

import llp
import llp.dask

ORDERS = [
    {"items": [{"sku": "a", "qty": 2}, {"sku": "b", "qty": None}], "id": 1, "to": {"zip": "007"}},
    {"items": None, "id": 2, "to": None},
    {"items": [{"sku": "c", "qty": 5}], "id": 3, "to": {"zip": None}},
]
LATE = 20_000


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


@pytest.fixture
def orders():
    return write("orders.jsonl", lines(ORDERS))


@pytest.fixture
def late():
    """Its last row has a new key, a new field in `b`, and text in `c`."""
    rows = [{"a": n, "b": {"x": n}, "c": n} for n in range(LATE)]
    return write("late.jsonl", lines([*rows, {"a": LATE, "b": {"y": 1}, "c": "x", "d": 1}]))


@pytest.mark.parametrize("way", ["python", "parquet", "arrow"])
def test_other_libraries_unnest_and_explode(orders, way, backend):
    if way == "python":
        table = llp.read_table(orders, backend=backend)
    else:
        saved = orders.with_suffix(f".{way}")
        run = command(
            "llp-run", "jsonl", orders, "--emit=table", f"--backend={backend}", "-o", saved
        )
        assert finished(run)[0] == 0
        table = pq.read_table(saved) if way == "parquet" else pa.ipc.open_file(saved).read_all()
    assert table.to_pylist() == ORDERS
    wanted = [(1, "a", 2), (1, "b", None), (3, "c", 5)]
    frame = pl.DataFrame(table).drop_nulls("items").explode("items").unnest("items")
    assert frame.select("id", "sku", "qty").rows() == wanted
    assert (
        duckdb.sql('select id, unnest(items, recursive := true) from "table"').fetchall() == wanted
    )
    items = table.to_pandas(types_mapper=pd.ArrowDtype)["items"].dropna().explode()
    assert items.struct.field("sku").tolist() == ["a", "b", "c"]


def test_maps_decimals_and_epochs():
    text = b'{"m": {"a": 1, "b": 2, "a": 3}, "d": 0.10, "t": 1700000000.5}\n'
    table = llp.read_table(text, "jsonl", columns=["m:map(int)", "d:decimal(18,2)", "t:epoch(s)"])
    moment = datetime.datetime.fromtimestamp(1700000000.5, datetime.UTC)
    assert table.to_pylist() == [
        {"m": [("a", 3), ("b", 2)], "d": decimal.Decimal("0.10"), "t": moment}
    ]
    assert duckdb.sql("select m['a'], d * 2 from \"table\"").fetchall() == [
        (3, decimal.Decimal("0.20"))
    ]


def test_a_whole_table_takes_late_changes(late):
    table = llp.read_table(late)
    assert table.take([7, LATE]).to_pylist() == [
        {"a": 7, "b": {"x": 7, "y": None}, "c": "7", "d": None},
        {"a": LATE, "b": {"x": None, "y": 1}, "c": "x", "d": 1},
    ]


def test_a_limit_leaves_the_rest_unchecked(orders):
    text = orders.read_bytes() + b"{bad\n"
    assert llp.read_table([text, text], "jsonl", limit=3).to_pylist() == ORDERS
    assert llp.scan_table(text, "jsonl", limit=1).read_all().to_pylist() == ORDERS[:1]
    assert llp.read_table(orders, limit=0).schema == llp.read_table(orders).schema
    assert llp.dask.read_table(orders, limit=2)["id"].compute().tolist() == [1, 2]
    with pytest.raises(llp.ParseError):
        llp.read_table(text, "jsonl", limit=4)


def test_dask_gives_parents_and_places():
    path = write("many.jsonl", lines(ORDERS * 200))
    options = {"rows": ".items[]", "columns": ["sku", "to=^.to", "at=$offset", "from=$file"]}
    frame = llp.dask.read_table(path, blocksize=4096, **options)
    assert frame.npartitions > 5
    found = pa.Table.from_pandas(frame.compute(scheduler="sync"), preserve_index=False)
    assert found.to_pylist() == llp.read_table(path, **options).to_pylist()
    assert found["from"][599].as_py() == str(path)


def test_a_lazy_scan_is_the_table(orders):
    lazy = llp.scan_polars(orders)
    assert lazy.collect().to_dicts() == lazy.collect().to_dicts() == ORDERS
    assert lazy.filter(pl.col("id") > 1).select("to").head(1).collect().rows() == [(None,)]
    assert lazy.select(pl.len()).collect().item() == 3
    assert lazy.head(0).collect().schema == lazy.collect_schema()
    items = llp.scan_polars(orders, rows=".items[]", columns=["qty:float", "id=^.id"], limit=2)
    assert items.select("id", "qty").collect().rows() == [(1, 2.0), (1, None)]
    with pytest.raises(llp.UsageError, match="can be read only once"):
        llp.scan_polars(io.BytesIO(b"{}"), "jsonl")


@pytest.mark.parametrize(
    ("grammar", "text", "name", "values"),
    [
        ("csv", b"a,,a\n1,2,3\n", "a_2", [3]),
        ("xml", b'<r><p k="1"><q>1</q><q>2</q></p><p>x</p></r>', "q", [[1, 2], None]),
        ("xml", b'<r><p k="1">y<q/></p><p>x</p></r>', "#text", ["y", None]),
        ("json", b'[{"a": 1}, 5]', "value", [None, 5]),
        ("fastq", b"@r\nAC\n+\nII\n", "sequence", ["AC"]),
    ],
)
def test_a_lazy_scan_takes_any_default_column(grammar, text, name, values):
    assert llp.scan_polars(text, grammar).select(name).collect()[name].to_list() == values


def test_a_late_change_fails_only_a_query_that_uses_it(late):
    lazy = llp.scan_polars(late)
    assert lazy.select(pl.col("a").max()).collect().item() == LATE
    assert lazy.head(LATE).collect().height == LATE
    for query, cause in [(lazy.select("b"), r"`b\.y`"), (lazy.select("c"), "no int")]:
        with pytest.raises(Exception, match=cause):
            query.collect()


@pytest.mark.parametrize(
    ("grammar", "texts"),
    [
        ("jsonl", [b'{"a": 1}\n' * LATE, b'{"a": 2, "b": 3}']),
        ("csv", [b"a\n" + b"1\n" * LATE, b"b,a\n3,2\n"]),
    ],
)
def test_a_late_key_is_no_column_of_a_lazy_scan(grammar, texts):
    with pytest.warns(llp.ReadWarning, match="`b` is in none of the first rows, and is left out"):
        assert llp.scan_polars(texts, grammar).collect()["a"].sum() == LATE + 2
    lazy = llp.scan_polars(texts, grammar, types={"b": "int"})
    assert lazy.collect()["b"].sum() == lazy.select("b").collect()["b"].sum() == 3
    assert lazy.select("a").collect().height == LATE + 1


def test_a_lazy_scan_warns_of_more_late_keys_than_a_table_has_columns():
    rows = [{"a": 1}] * LATE + [{"a": 1, f"k{n}": 1} for n in range(70_000)]
    with pytest.warns(llp.ReadWarning, match="`k0` is in none of the first rows"):
        assert llp.scan_polars(lines(rows), "jsonl").collect().shape == (len(rows), 1)


def test_a_late_change_in_a_map_of_the_rows_fails_no_other_column():
    rows = [{"id": n, f"k{n}": n} for n in range(LATE)]
    lazy = llp.scan_polars(lines([*rows, {"id": LATE, "z": "x"}]), "jsonl", types={"id": "int"})
    assert lazy.select(pl.col("id").max()).collect().item() == LATE
    with pytest.raises(Exception, match="no int"):
        lazy.collect()


def test_a_lazy_scan_stops_at_its_limit():
    path = write("long.jsonl", lines(ORDERS) * 10_000 + b"{bad\n")
    lazy = llp.scan_polars(path)
    assert lazy.select("id").head(4).collect()["id"].to_list() == [1, 2, 3, 1]
    with pytest.raises(Exception, match="line 30001"):
        lazy.select("id").collect()
