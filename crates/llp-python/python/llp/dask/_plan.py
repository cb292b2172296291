"""Finds the partitions of some files, their types and their first error, in a few rounds of tasks.

A survey reads from an *entry* to about the next cut, and gives the entry there. That alone would
be one long chain, so summaries give the entries ahead of time, or where bad rows are skipped,
guesses do. A survey counts only once the chain from the start of its file has come to its entry.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dask.base import compute
from dask.delayed import delayed

from llp import _native
from llp._errors import Error, warn
from llp._rejects import Receiver, tell
from llp._tables import to_table
from llp.dask import _tasks
from llp.dask._tasks import File, Job, Partition, Surveyed

if TYPE_CHECKING:
    import pyarrow as pa

    from llp._native import Entry, Outline, Remarks


def _literal(value: object) -> Any:
    """One key for a value that many tasks take, which Dask does not look into."""
    return delayed(value, traverse=False, pure=False)


def _task(work: Callable[..., Any], *arguments: Any) -> Any:
    return delayed(work, name=f"llp-{work.__name__}", pure=False)(*arguments)


def _run(tasks: Iterable[Any]) -> Iterator[Any]:
    results: tuple[Any, ...] = compute(*tasks)
    return iter(results)


class _Chain:
    """The surveys of one file."""

    def __init__(self, file: File, outline: Outline, dialect: str | None) -> None:
        self.file, self.outline, self.dialect = file, outline, dialect
        self.shared = _literal(file)
        self.summaries: dict[int, bytes | None] = {}
        self.guesses: list[Entry] = []
        self.results: dict[int, Surveyed | Error] = {}
        self.links: list[tuple[Entry, int, Surveyed]] = []
        """Those that count, each with its entry and the lines that its own count from."""
        self.next: Entry | None = outline["first"]
        self.lines = 0

    def advance(self) -> Error | None:
        """Goes as far as the results do, and gives the error that it ends at."""
        while self.next and (result := self.results.get(self.next[0])):
            if isinstance(result, Error):
                return result
            self.links.append((self.next, self.lines, result))
            self.next, self.lines = result.survey["next"], self.lines + result.survey["line_ends"]
        return None

    def wanted(self) -> list[Entry]:
        """The entries that the chain may come to, and that have no survey yet."""
        if not self.next:
            return []
        offset, stored = self.next
        later = (it for start, it in self.summaries.items() if start >= offset)
        summaries = list(filter(None, itertools.takewhile(bool, later)))
        splitter = self.file.job.client_splitter()
        entries = splitter.follow(self.file.outline, stored, summaries) + self.guesses
        # A survey from a wrong guess soon finds the true lines, so its end is the next best guess.
        ends = (it.survey["next"] for it in self.results.values() if isinstance(it, Surveyed))
        found = dict([*filter(None, ends), *entries, self.next])
        return [it for it in found.items() if it[0] >= offset and it[0] not in self.results]

    def placed(self, error: Error) -> Error:
        """With its true line."""
        if not self.next or not self.outline["has_relative_lines"]:
            return error
        (again,) = _run([_task(_tasks.survey, self.shared, self.next[1], self.lines)])
        return again if isinstance(again, Error) else error

    def report(self, receive: Receiver | None) -> None:
        notes = [self.outline["note"]]
        remarks: Remarks = {
            "dialect": self.dialect,
            "notes": [],
            "skipped": 0,
            "first_reject": None,
        }
        for _, lines, surveyed in self.links:
            own = surveyed.survey["remarks"]
            notes += own["notes"]
            remarks["skipped"] += own["skipped"]
            if own["first_reject"] and not remarks["first_reject"]:
                remarks["first_reject"] = lines + own["first_reject"][0], own["first_reject"][1]
            for reject in surveyed.rejects:
                assert receive, "no rejects are kept unless they are wanted"
                receive(replace(reject, line=lines + reject.line))
        blank_rows = sum(surveyed.survey["blank_rows"] for *_, surveyed in self.links)
        remarks["notes"] = list(
            filter(None, [*notes, _native.Splitter.blank_rows_note(blank_rows)])
        )
        tell(self.file.path, remarks)


def _begin(files: list[File], block: int) -> list[_Chain]:
    chains = []
    outlines = _run(_task(_tasks.outline, _literal(file), block) for file in files)
    for file, (recipe, dialect, outline) in zip(files, outlines, strict=True):
        job = replace(file.job, recipe=recipe)
        chains.append(_Chain(replace(file, job=job, outline=outline["stored"]), outline, dialect))
        if outline["obstacle"]:
            warn(f"{file.path} is one partition, since {outline['obstacle']}")
    tasks = []
    for chain in chains:
        spans, lines = chain.outline["spans_to_summarize"], chain.outline["spans_to_guess_in"]
        tasks += [_task(_tasks.summarize, chain.shared, *span) for span in spans]
        tasks += [_task(_tasks.guess, chain.shared, *span) for span in lines]
    results = _run(tasks)
    for chain in chains:
        chain.summaries = {start: next(results) for start, _ in chain.outline["spans_to_summarize"]}
        chain.guesses = list(
            filter(None, [next(results) for _ in chain.outline["spans_to_guess_in"]])
        )
    return chains


def _survey(chains: list[_Chain]) -> None:
    """Until every chain is at the end of its file, or the first error is sure."""
    while True:
        waiting: list[_Chain] = []
        for chain in chains:
            if error := chain.advance():
                if not waiting:
                    raise chain.placed(error)
                break
            waiting += [chain] if chain.next else []
        wanted = [(chain, entry) for chain in waiting for entry in chain.wanted()]
        if not wanted:
            return
        results = _run(_task(_tasks.survey, chain.shared, entry[1]) for chain, entry in wanted)
        for (chain, (offset, _)), result in zip(wanted, results, strict=True):
            chain.results[offset] = result


def _settle_types(job: Job, chains: list[_Chain], first: list[bytes]) -> bytes:
    """The census of all. Partitions that were checked against other types are surveyed again."""
    links = [(chain, entry, it) for chain in chains for entry, _, it in chain.links]
    censuses = [it.survey["census"] for *_, it in links]
    while True:
        whole, places = job.client_splitter().add_up(first + censuses)
        doubtful = [place - len(first) for place in places if place >= len(first)]
        if not doubtful:
            return whole
        known = _literal(whole)
        tasks = (
            _task(_tasks.survey, links[at][0].shared, links[at][1][1], 0, known) for at in doubtful
        )
        for place, result in zip(doubtful, _run(tasks), strict=True):
            if isinstance(result, Error):
                raise result
            censuses[place] = result.survey["census"]


def plan(
    job: Job, files: list[File], block: int, receive: Receiver | None
) -> tuple[pa.Table, list[Partition]]:
    """A table with no rows, and the partitions that have some."""
    # Bad paths are refused before any task.
    splitter = job.client_splitter()
    chains = _begin(files, block)
    _survey(chains)
    # A key whose type is named gets its column after those of the first rows, if they lack it.
    needs_order = job.table.types and not job.table.columns
    first = _run([_task(_tasks.sample, _literal(job), _literal(files))] if needs_order else [])
    census = _settle_types(job, chains, list(first))
    empty, warnings = splitter.conclude(census)
    partitions, first_row = [], 0
    for chain in chains:
        chain.report(receive)
        for survey in (surveyed.survey for *_, surveyed in chain.links):
            if row_count := survey["row_count"]:
                partitions.append(
                    Partition(chain.file, survey["partition"], census, first_row, row_count)
                )
                first_row += row_count
    for warning in warnings:
        warn(warning)
    return to_table(empty), partitions
