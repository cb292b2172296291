"""Random tables as other programs write them come back whole, or stop with the cause."""

import csv
import datetime
import io
import random
import warnings
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import llp

NAMES = ["id", "name", "city", "unit price", "n", "Größe", "when", "ok", "a_b", "note (long)", "x"]
WORDS = ["Ann", "Bo", "Zoë", "red", "New York", "a", "it's", "x1", "東京", "NA", "n.b."]
HARD = ["a,b", "Smith, Jo", "a;b", "red|blue", 'say "hi"', '"Up" again', '12"', "two\nlines", "#1"]
TITLES = ["Sales 2024", "Report", "Exported on 2024-03-01", "Q1 figures, by region"]
COMMENTS = ["# made by a script", "# units: m, s", "#version 2", '# "draft', "#"]
DAY = datetime.date(2024, 1, 1)
VALUES = {
    "int": lambda rng: rng.randrange(-5, 10 ** rng.randrange(1, 8)),
    "float": lambda rng: round(rng.uniform(-50, 5000), rng.choice([1, 2, 3, 17])) + 0.0,
    "bool": lambda rng: rng.random() < 0.5,
    "date": lambda rng: DAY + datetime.timedelta(rng.randrange(400)),
    "word": lambda rng: rng.choice(WORDS),
    "text": lambda rng: rng.choice(WORDS + HARD),
}


def random_table(rng):
    """Its names, and its rows. None of several columns is all null, as a spreadsheet's empty row is."""
    names = rng.sample(NAMES, rng.randint(1, 6))
    kinds = [rng.choice(list(VALUES)) for _ in names]
    share = rng.choice([0, 0, 0.1, 0.3])
    rows = []
    for _ in range(rng.choice([2, 3, 5, 20, 200])):
        row = [None if rng.random() < share else VALUES[kind](rng) for kind in kinds]
        if len(row) > 1 and all(value is None for value in row):
            row[0] = VALUES[kinds[0]](rng)
        rows.append(row)
    return names, rows


def arrow(names, rows):
    return pa.table({name: [row[at] for row in rows] for at, name in enumerate(names)})


def by_csv(rng, names, rows, delimiter, header):
    out = io.StringIO()
    ending = rng.choice(["\r\n", "\n"])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(out, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([names] * header + rows)
    return out.getvalue()


def by_polars(rng, names, rows, delimiter, header):
    return pl.from_arrow(arrow(names, rows)).write_csv(separator=delimiter, include_header=header)


def by_pandas(rng, names, rows, delimiter, header):
    frame = pd.DataFrame(rows, columns=names)
    return frame.to_csv(sep=delimiter, header=header, index=False, lineterminator="\n")


def by_duckdb(rng, names, rows, delimiter, header):
    duckdb.from_arrow(arrow(names, rows)).write_csv("duck.csv", sep=delimiter, header=header)
    return Path("duck.csv").read_bytes().decode()


def by_spreadsheet(rng, names, rows, delimiter, header):
    def cell(value):
        if isinstance(value, float):
            return repr(value).removesuffix(".0").replace(".", "," if delimiter == ";" else ".")
        if isinstance(value, str) and any(mark in value for mark in delimiter + '"\n'):
            return '"' + value.replace('"', '""') + '"'
        return (
            "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)
        )

    return "".join(delimiter.join(map(cell, row)) + "\r\n" for row in [names] * header + rows)


def preamble(rng, write, width, delimiter):
    """Comments, or a title as that writer would have it."""
    kind = rng.choice(["", "", "", "comments", "title"])
    if kind == "comments":
        return "".join(line + "\n" for line in rng.sample(COMMENTS, rng.randint(1, 2)))
    if kind == "title":
        filler = [None] * (width - 1) if write is by_spreadsheet else []
        lines = [[rng.choice(TITLES), *filler]] + [[None, *filler]] * (rng.random() < 0.7)
        return by_spreadsheet(rng, [], lines, delimiter, False)
    return ""


def is_telling(rows):
    """Whether some column has a type, and so can tell a header from a row."""
    columns = zip(*rows, strict=True)
    return any(
        sum(not isinstance(value, str | None) for value in column[1:]) > 0 for column in columns
    )


def comparable(rows):
    """A writer that quotes all fields writes null as empty text."""
    return [[None if value == "" else value for value in row] for row in rows]


def test_a_table_comes_back_or_stops_with_the_cause():
    stops, wrong, rounds = [], [], 1500
    for seed in range(rounds):
        rng = random.Random(seed)
        names, rows = random_table(rng)
        write = rng.choice([by_csv, by_polars, by_pandas, by_duckdb, by_spreadsheet])
        delimiter = rng.choice(",,,;\t|") if len(names) > 1 else ","
        # Some files are byte for byte those of another table: text alone with no header, a title
        # above one column that has no type, and one word with empty fields above rows.
        header = rng.random() < 0.75 or not is_telling(rows)
        above = preamble(rng, write, len(names), delimiter)
        if len(names) == 1 and not above.startswith("#"):
            above = above if header and " " in above and is_telling(rows) else ""
        if not header and write is by_spreadsheet and above.count("\n") == 1 and " " not in above:
            above = ""
        text = "\ufeff" * (write is by_spreadsheet) + above
        text += write(rng, names, rows, delimiter, header)
        try:
            with warnings.catch_warnings(action="ignore"):
                table = llp.read_table(text.encode(), "csv", backend="cpu")
        except llp.Error as error:
            said = f"{seed}: {text[:100]!r}: {error}"
            (stops if "set={" in said else wrong).append(said)
            continue
        wanted = names if header else [f"column_{at + 1}" for at in range(len(names))]
        found = [list(row.values()) for row in table.to_pylist()]
        if (table.column_names, comparable(found)) != (wanted, rows):
            wrong.append(f"{seed}: {text[:100]!r}: {table.column_names} {found[:3]}")
    assert not wrong, "\n".join(wrong)
    assert len(stops) < 0.02 * rounds, "\n".join(stops)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("# a, b\nk;v\n" + "x;1,5\n#z\n" * 300, {}),
        ("v\n" + "1\n\n" * 600, {}),
        ("d,t\n" + "1,2\n# m, s\n" * 300, {}),
        ('"a" title\nk,v\n' + "x,1\n" * 600, {"skip": 1}),
        ("1,2\n" + "3\n4,5\n" * 300, {"pad": True}),
    ],
)
def test_dask_sniffs_as_read_table_does(text, settings):
    import llp.dask

    Path("in.csv").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        wanted = llp.read_table("in.csv", "csv", set=settings)
        frame = llp.dask.read_table("in.csv", "csv", set=settings, blocksize=500).compute()
    assert wanted.num_rows >= 300
    assert pa.Table.from_pandas(frame, preserve_index=False).to_pylist() == wanted.to_pylist()
