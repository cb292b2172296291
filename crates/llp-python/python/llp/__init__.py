"""Data-parallel parsing from a grammar to a typed table, on the CPU or a GPU.

>>> import llp
>>> llp.read_table(b'{"id": 7, "user": {"name": "Ada"}}', "jsonl", columns=["who=.user.name"])
pyarrow.Table
who: string
----
who: [["Ada"]]

`llp.dask.read_table` spreads one file over a cluster. `Engine` gives tokens, parses and trees.
"""

from llp._engine import Engine, Report
from llp._errors import (
    DeviceError,
    Error,
    GrammarError,
    LimitError,
    ParseError,
    ReadWarning,
    UsageError,
)
from llp._grammar import Grammar, Summary
from llp._native import VERSION as __version__
from llp._rejects import Reject
from llp._shortcuts import read_table, scan_polars, scan_table

__all__ = [
    "DeviceError",
    "Engine",
    "Error",
    "Grammar",
    "GrammarError",
    "LimitError",
    "ParseError",
    "ReadWarning",
    "Reject",
    "Report",
    "Summary",
    "UsageError",
    "__version__",
    "read_table",
    "scan_polars",
    "scan_table",
]

# Tracebacks and pickles then name them as users do.
for _public in map(globals().get, __all__):
    if callable(_public):
        _public.__module__ = __name__
