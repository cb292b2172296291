"""Reads one file with llp's Python package, whenever the benchmark asks.

The first line of standard input describes the file, and is answered with its count of rows. Each
later line names a method below, and is answered with what that returns.
"""

import json
import logging
import sys
from typing import Any

import pyarrow
from distributed import Client

import llp
import llp.dask

THREADS = 2


def peak_bytes() -> int:
    """getrusage would count the parent's memory too."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) << 10 for line in status if line.startswith("VmHWM"))


class Reads:
    def __init__(self, file: str, grammar: str, columns: list[str]) -> None:
        self.arguments = file, grammar
        self.keywords: dict[str, Any] = {"columns": columns, "backend": "cpu"}
        self.client: Any = None

    def table(self) -> pyarrow.Table:
        return llp.read_table(*self.arguments, **self.keywords, threads=THREADS)

    def read_table(self) -> int:
        return int(self.table().num_rows)

    def start_cluster(self) -> None:
        self.client = Client(
            n_workers=THREADS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        )

    def dask(self) -> int:
        """Finds the partitions, and builds each as a data frame with all its columns."""
        frame = llp.dask.read_table(*self.arguments, **self.keywords)
        return int(frame.map_partitions(len).compute().sum())

    def compare(self) -> None:
        table, first = self.table(), 0
        for partition in llp.dask.read_table(*self.arguments, **self.keywords).partitions:
            found = pyarrow.table(partition.compute().reset_index(drop=True))
            if not found.equals(table.slice(first, found.num_rows)):
                sys.exit("Dask reads another table than read_table")
            first += found.num_rows
        if first != table.num_rows:
            sys.exit("Dask reads too few rows")

    def worker_memory(self) -> int:
        return int(max(self.client.run(peak_bytes).values()))


def main() -> None:
    reads = Reads(**json.loads(sys.stdin.readline()))
    print(reads.read_table(), flush=True)
    while name := sys.stdin.readline().strip():
        print(getattr(reads, name)(), flush=True)
    if reads.client:
        reads.client.shutdown()


if __name__ == "__main__":
    main()
