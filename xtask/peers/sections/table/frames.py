"""Reads one file into a table with polars, pyarrow or DuckDB, whenever the benchmark asks.

The first line of standard input describes the file. Each later line names a reader, and is answered
once that has built its table and dropped it. Only pyarrow has to be installed.
"""

import importlib.metadata
import importlib.util
import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow
import pyarrow.csv
import pyarrow.ipc
import pyarrow.json

SQL_TYPES = {"int64": "BIGINT", "double": "DOUBLE", "string": "VARCHAR", "date32[day]": "DATE"}


@dataclass
class Work:
    """Every reader is told the types, which llp infers, unless there are no paths."""

    file: str
    grammar: str
    # The keys that lead to each column.
    paths: list[list[str]]
    threads: int
    expected: pyarrow.Table

    def nested_schema(self) -> pyarrow.Schema:
        def fields(columns: list[tuple[list[str], Any]]) -> list[pyarrow.Field]:
            found = []
            for key in dict.fromkeys(path[0] for path, _ in columns):
                inside = [(path[1:], kind) for path, kind in columns if path[0] == key]
                is_leaf = not inside[0][0]
                kind = inside[0][1] if is_leaf else pyarrow.struct(fields(inside))
                found.append(pyarrow.field(key, kind))
            return found

        return pyarrow.schema(fields(list(zip(self.paths, self.expected.schema.types))))


def by_pyarrow(work: Work) -> Callable[[], Any]:
    pyarrow.set_cpu_count(work.threads)
    schema = work.nested_schema()
    if work.grammar == "csv":
        with open(work.file, "rb") as file:
            has_breaks = sum(1 for _ in file) > work.expected.num_rows + 1
        parsing = pyarrow.csv.ParseOptions(newlines_in_values=has_breaks)
        converting = pyarrow.csv.ConvertOptions(
            column_types=schema, strings_can_be_null=True, null_values=[""]
        )
        return lambda: pyarrow.csv.read_csv(work.file, None, parsing, converting)
    options = pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
    names = [".".join(path) for path in work.paths]
    return lambda: pyarrow.json.read_json(work.file, parse_options=options).flatten().select(names)


def by_polars(work: Work) -> Callable[[], Any]:
    os.environ["POLARS_MAX_THREADS"] = str(work.threads)
    import polars

    schema = polars.DataFrame(work.nested_schema().empty_table()).schema
    if work.grammar == "csv":
        return lambda: polars.read_csv(work.file, schema=schema)
    columns = []
    for name, (first, *rest) in zip(work.expected.column_names, work.paths):
        column = polars.col(first)
        for key in rest:
            column = column.struct.field(key)
        columns.append(column.alias(name))
    if work.grammar == "jsonl":
        return lambda: polars.scan_ndjson(work.file, schema=schema).select(columns).collect()
    return lambda: polars.read_json(work.file, schema=schema).select(columns)


def by_duckdb(work: Work) -> Callable[[], Any]:
    import duckdb

    def sql_type(kind: pyarrow.DataType) -> str:
        if pyarrow.types.is_struct(kind):
            return f"STRUCT({', '.join(f'{field.name} {sql_type(field.type)}' for field in kind)})"
        return SQL_TYPES[str(kind)]

    types = {field.name: sql_type(field.type) for field in work.nested_schema()}
    file = "'" + work.file.replace("'", "''") + "'"
    reader = {
        "csv": f"read_csv({file}, header=true, auto_detect=false, quote='\"', escape='\"'",
        "jsonl": f"read_json({file}, format='newline_delimited'",
        "json": f"read_json({file}, format='array'",
    }[work.grammar]
    columns = ", ".join(".".join(f'"{key}"' for key in path) for path in work.paths)
    connection = duckdb.connect(config={"threads": work.threads})
    connection.execute("SET enable_progress_bar = false")
    query = f"SELECT {columns} FROM {reader}, columns={types})"
    return lambda: connection.sql(query).to_arrow_table()


def with_types(work: Work) -> dict[str, Callable[[], Any]]:
    makers = {"polars": by_polars, "DuckDB": by_duckdb, "pyarrow": by_pyarrow}
    if work.grammar == "json":
        del makers["pyarrow"]
    installed = [name for name in makers if importlib.util.find_spec(name.lower())]
    readers = {name: makers[name](work) for name in installed}
    for name, read in readers.items():
        table = pyarrow.table(read()).rename_columns(work.expected.column_names)
        if not table.cast(work.expected.schema).equals(work.expected):
            sys.exit(f"{name} reads another table than llp")
    return readers


def with_no_options(work: Work) -> dict[str, Callable[[], Any]]:
    """Each infers types of its own, so only the rows are counted. One that refuses is left out."""
    os.environ["POLARS_MAX_THREADS"] = str(work.threads)
    pyarrow.set_cpu_count(work.threads)
    import duckdb
    import polars

    file, connection = work.file, duckdb.connect(config={"threads": work.threads})
    connection.execute("SET enable_progress_bar = false")
    readers: dict[str, Callable[[], Any]] = {
        "polars": lambda: polars.read_ndjson(file),
        "DuckDB": lambda: connection.read_json(file).to_arrow_table(),
        "pyarrow": lambda: pyarrow.json.read_json(file),
    }
    for name, read in list(readers.items()):
        try:
            if len(read()) != work.expected.num_rows:
                sys.exit(f"{name} reads other rows than llp")
        except (duckdb.Error, polars.exceptions.PolarsError, pyarrow.ArrowException) as refusal:
            print(f"{name} refuses the file: {str(refusal)[:100]}", file=sys.stderr)
            del readers[name]
    return readers


def main() -> None:
    request = json.loads(sys.stdin.readline())
    expected = pyarrow.ipc.open_file(request.pop("expected")).read_all()
    work = Work(expected=expected, **request)
    readers = with_types(work) if work.paths else with_no_options(work)
    del expected, work
    versions = [f"{name} {importlib.metadata.version(name)}" for name in readers]
    print(json.dumps(versions), flush=True)
    while name := sys.stdin.readline().strip():
        readers[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
