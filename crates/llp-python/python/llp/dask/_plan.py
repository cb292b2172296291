"""Finds the partitions of some files, their types and their first error, in a few rounds of tasks.

A survey reads from an *entry* to about the next cut, and gives the entry there. That alone would
be one long chain, so the entries are guessed ahead of time, or failing that found by summaries.
A survey counts only once the chain from the start of its file has come to its very entry.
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


# The block size that cuts no file.
WHOLE_FILE = 2**63

# Summaries cost about a survey of every block, so they wait until over this fraction is in doubt.
_DOUBT_FRACTION = 4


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
        self.guesses: list[Entry] = []
        self.summaries: dict[int, bytes | None] = {}
        self.results: dict[Entry, Surveyed | Error] = {}
        self.links: list[tuple[Entry, Surveyed]] = []
        """Those that count."""
        self.next: Entry | None = outline["first"]
        self.rounds = 0

    def advance(self) -> Error | None:
        """Goes as far as the results do, and gives the error that it ends at."""
        while self.next and (result := self.results.get(self.next)):
            if isinstance(result, Error):
                return result
            self.links.append((self.next, result))
            self.next = result.survey["next"]
        return None

    @property
    def front(self) -> Entry:
        assert self.next, "the chain has not come to the end of its file"
        return self.next

    def _new(self, entries: Iterable[Entry | None]) -> list[Entry]:
        """The front, and those of these that lie after it and have no survey."""
        later = {it for it in entries if it and it[0] > self.front[0] and it not in self.results}
        return [self.front, *sorted(later)]

    def _likely(self) -> list[Entry]:
        # A survey from a wrong guess may well come to the right state, so its end is a guess too.
        ends = (it.survey["next"] for it in self.results.values() if isinstance(it, Surveyed))
        return self._new([*self.guesses, *ends])

    def spans_to_summarize(self) -> list[tuple[int, int]]:
        """None while guesses do, or a second try at a few blocks may."""
        spans = [it for it in self.outline["spans_to_summarize"] if it[0] >= self.front[0]]
        failures = sum(isinstance(result, Error) for result in self.results.values())
        doubts = [len(spans) - len(self.guesses), max(failures, len(self._likely()))]
        may_do = self.rounds < len(doubts) and doubts[self.rounds] <= len(spans) / _DOUBT_FRACTION
        return [] if self.summaries or may_do else spans

    def wanted(self) -> list[Entry]:
        """The entries to survey in the next round."""
        self.rounds += 1
        if not self.summaries:
            return self._likely()
        offset, stored = self.front
        later = (it for start, it in self.summaries.items() if start >= offset)
        summaries = list(filter(None, itertools.takewhile(bool, later)))
        return self._new(
            self.file.job.client_splitter().follow(self.file.outline, stored, summaries)
        )

    def placed(self, error: Error) -> Error:
        """With its true line and column."""
        if not self.links:
            return error
        before = _literal([surveyed.survey["distance"] for _, surveyed in self.links])
        (again,) = _run([_task(_tasks.survey, self.shared, self.front[1], None, before)])
        return again if isinstance(again, Error) else error

    def report(self, receive: Receiver | None) -> None:
        notes, lines = [self.outline["note"]], 0
        remarks: Remarks = {
            "dialect": self.dialect,
            "notes": [],
            "skipped": 0,
            "first_reject": None,
        }
        for _, surveyed in self.links:
            own = surveyed.survey["remarks"]
            notes += own["notes"]
            remarks["skipped"] += own["skipped"]
            if own["first_reject"] and not remarks["first_reject"]:
                remarks["first_reject"] = lines + own["first_reject"][0], own["first_reject"][1]
            for reject in surveyed.rejects:
                assert receive, "no rejects are kept unless they are wanted"
                receive(replace(reject, line=lines + reject.line))
            lines += surveyed.survey["distance"][0]
        counts = [surveyed.survey["left_out"] for _, surveyed in self.links]
        blank_rows, comments = sum(it[0] for it in counts), sum(it[1] for it in counts)
        remarks["notes"] = list(
            filter(None, [*notes, *_native.Splitter.left_out_notes(blank_rows, comments)])
        )
        tell(self.file.path, remarks)


def _begin(files: list[File], block: int) -> list[_Chain]:
    chains = []
    outlines = _run(_task(_tasks.outline, _literal(file), block) for file in files)
    for file, (recipe, dialect, outline) in zip(files, outlines, strict=True):
        job = replace(file.job, recipe=recipe)
        chains.append(_Chain(replace(file, job=job, outline=outline["stored"]), outline, dialect))
        is_unsized = file.size is None and block < WHOLE_FILE
        if obstacle := "its size is not known" if is_unsized else outline["obstacle"]:
            warn(f"{file.path} is one partition, since {obstacle}")
    spans = [(chain, span) for chain in chains for span in chain.outline["spans_to_guess_in"]]
    guesses = _run(_task(_tasks.guess, chain.shared, *span) for chain, span in spans)
    for (chain, _), guess in zip(spans, guesses, strict=True):
        chain.guesses += [guess] if guess else []
    return chains


def _summarize(chains: list[_Chain]) -> None:
    spans = [(chain, span) for chain in chains for span in chain.spans_to_summarize()]
    summaries = _run(_task(_tasks.summarize, chain.shared, *span) for chain, span in spans)
    for (chain, (start, _)), summary in zip(spans, summaries, strict=True):
        chain.summaries[start] = summary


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
        _summarize(waiting)
        wanted = [(chain, entry) for chain in waiting for entry in chain.wanted()]
        if not wanted:
            return
        results = _run(_task(_tasks.survey, chain.shared, entry[1]) for chain, entry in wanted)
        for (chain, entry), result in zip(wanted, results, strict=True):
            chain.results[entry] = result


def _settle_types(job: Job, chains: list[_Chain], first: list[bytes]) -> bytes:
    """The statistics of all. Partitions that were checked against other types are surveyed again."""
    links = [(chain, entry, it) for chain in chains for entry, it in chain.links]
    part_statistics = [it.survey["statistics"] for *_, it in links]
    while True:
        whole, places = job.client_splitter().add_up(first + part_statistics)
        doubtful = [place - len(first) for place in places if place >= len(first)]
        if not doubtful:
            return whole
        known = _literal(whole)
        tasks = (
            _task(_tasks.survey, links[at][0].shared, links[at][1][1], known) for at in doubtful
        )
        for place, result in zip(doubtful, _run(tasks), strict=True):
            if isinstance(result, Error):
                raise result
            part_statistics[place] = result.survey["statistics"]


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
    statistics = _settle_types(job, chains, list(first))
    empty, warnings = splitter.conclude(statistics)
    partitions, first_row = [], 0
    for chain in chains:
        chain.report(receive)
        for survey in (surveyed.survey for _, surveyed in chain.links):
            if row_count := survey["row_count"]:
                partitions.append(
                    Partition(chain.file, survey["partition"], statistics, first_row, row_count)
                )
                first_row += row_count
    for warning in warnings:
        warn(warning)
    return to_table(empty), partitions
