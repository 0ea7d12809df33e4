"""jackhmmer's flags as a batch for the driver."""

import functools
import logging
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from hypsi.compat.environment import environment_driving
from hypsi.compat.jackhmmer import files
from hypsi.compat.jackhmmer.flags import options_from
from hypsi.compat.jackhmmer.rounds import Found, JackhmmerIteration, Threshold, Thresholds
from hypsi.compat.jackhmmer.text import JackhmmerReport
from hypsi.core import tuning
from hypsi.core.errors import InputError, warn
from hypsi.core.progress import Progress
from hypsi.core.sequence import Protein
from hypsi.core.targets import Targets, header_of
from hypsi.db.copies import current_copy
from hypsi.db.database import packed_of
from hypsi.db.packed_layout import DamagedDatabase
from hypsi.io.alignments.writers import SUFFIXES
from hypsi.io.queries import Query
from hypsi.io.recognition import is_packed
from hypsi.io.source import open_source
from hypsi.methods.iterate.loop import rounds_by_query
from hypsi.methods.iterate.method import start_profiles
from hypsi.methods.method import Method, Sharing, shared_pass
from hypsi.reports.report import Report, ReportContext, View
from hypsi.run.console import log, on_terminal
from hypsi.run.driver import Batch, run_batch
from hypsi.run.job import Contents, Saved
from hypsi.run.outputs import is_stream
from hypsi.run.query_files import Streamed
from hypsi.stats.evalue import search_space

_NAMED = {
    "seqfile": "query sequence file",
    "seqdb": "target sequence database",
    "N": "maximum iterations set to",
    "A": "MSA of hits saved to file",
    "tblout": "per-seq hits tabular output",
    "domtblout": "per-dom hits tabular output",
}


def run_jackhmmer(flags: dict[str, Any]) -> None:
    if not on_terminal():
        log.setLevel(logging.WARNING)
    pairs = (("E", "T"), ("incE", "incT"), ("domE", "domT"), ("incdomE", "incdomT"))
    limits = [Threshold(flags[evalue], flags[bits]) for evalue, bits in pairs]
    thresholds = Thresholds(limits[0], limits[1], limits[2], limits[3], flags["domZ"])
    silent, saved = flags["o"] == os.devnull, list(_saved(flags))
    driving = environment_driving(flags["o"])
    if driving["resume"] and saved:
        warn("HYPSI_RESUME is ignored: a run that saves tables, alignments or models cannot be resumed")
        driving["resume"] = False
    settings = {text: str(flags[name]) for name, text in _NAMED.items() if flags[name] is not None}
    database = current_copy(flags["seqdb"])
    if database is not None:
        log.info("searching the packed copy %s", database)

    def report(context: ReportContext, query: Query) -> Report:
        if silent:
            return _Silence(context, View())
        width = None if flags["notextw"] else flags["textw"]
        made = {name.lower(): value for name, value in context.ingredients().items()}
        return JackhmmerReport(context, View(), settings | made, flags["N"], not flags["noali"], width)

    every = not silent or flags["chkhmm"] is not None or flags["chkali"] is not None
    batch = Batch(
        method=Jackhmmer(
            options_from(flags), thresholds, max(flags["F1"], tuning.FILTER_SHARE), every, flags["seqdb"]
        ),
        query=flags["seqfile"],
        targets=database or flags["seqdb"],
        report=report,
        output=flags["o"],
        saved=saved,
        reading={"refuses_dna": False},
        settings={name: flags[name] for name in ("noali", "textw", "notextw")},
        **driving,
    )
    run_batch(batch)


class _Silence(Report):
    def query(self, result: Any, number: int) -> str:
        return ""


def _saved(flags: dict[str, Any]) -> Iterator[Saved]:
    def saved(
        path: str,
        lines: Callable[[Found], Iterable[str]],
        number: int = 0,
        around: tuple[str, str] = ("", ""),
    ) -> Saved:
        return Saved(path, "", functools.partial(_contents, lines, number), around=around)

    if flags["A"] is not None:
        kind = "a3m" if flags["A"].lower().endswith(SUFFIXES["a3m"]) else "stockholm"
        yield saved(flags["A"], functools.partial(files.alignment_lines, kind))
    for name, lines in (("tblout", files.hit_lines), ("domtblout", files.domain_lines)):
        if flags[name] is not None:
            yield saved(
                flags[name],
                lines,
                around=files.around_table(name == "domtblout", flags["seqfile"], flags["seqdb"]),
            )
    for number in range(1, flags["N"] + 1) if flags["chkhmm"] not in (None, os.devnull) else ():
        yield saved(f"{flags['chkhmm']}-{number}.hmm", files.model_lines, number)
    for number in range(1, flags["N"] + 1) if flags["chkali"] not in (None, os.devnull) else ():
        yield saved(
            f"{flags['chkali']}-{number}.sto", functools.partial(files.alignment_lines, "stockholm"), number
        )


def _contents(lines: Callable[[Found], Iterable[str]], number: int, rounds: list[Found]) -> Contents:
    """Of the round with this number, or of the last for 0."""
    return {"": Streamed(lambda: lines(rounds[number - 1]))} if number <= len(rounds) else {}


@dataclass(frozen=True)
class Jackhmmer(Method[list[Found]]):
    """A result is a query's rounds: `every` one, or the last. `named` is the database before any copy."""

    thresholds: Thresholds
    share: float
    every: bool
    named: str

    def check(self, query: Query, source: str) -> str:
        if not isinstance(query, Protein):
            raise InputError(
                "jackhmmer takes sequences; `hypsi search` takes alignments and profiles", source
            )
        return super().check(query, source)

    def files(self, name: str) -> list[str]:
        return [name, self.named]

    def open(self, name: str) -> Targets:
        try:
            return super().open(name)
        except DamagedDatabase as error:
            return self._original(error)

    def _original(self, error: DamagedDatabase) -> Targets:
        """The FASTA file, in place of its damaged copy."""
        if is_stream(self.named):
            raise error
        with open_source(self.named) as source:
            if is_packed(source.head):
                raise error
        warn(f"{error}; {self.named} is searched instead")
        return super().open(self.named)

    def for_workers(self) -> Self:
        return replace(super().for_workers(), named=os.path.join(os.getcwd(), self.named))

    def sharing(self, targets: Targets) -> Sharing:
        return shared_pass(targets)

    def results(self, queries: Sequence[Query], targets: Targets, progress: Progress) -> Iterator[list[Any]]:
        """Damage in a packed copy shows only when its block is read. The original then takes over."""
        done, state = 0, vars(targets)
        if "_original" not in state:
            try:
                for rounds in self._results(queries, targets, progress):
                    for found in rounds if packed_of(targets) else ():
                        for index in found.hits.indices.tolist():
                            header_of(targets, index)  # While a report is written, it would be too late.
                    yield rounds
                    done += 1
                return
            except DamagedDatabase as error:
                state["_original"] = self._original(error)
        yield from self._results(queries[done:], state["_original"], progress)

    def _results(self, queries: Sequence[Query], targets: Targets, progress: Progress) -> Iterator[list[Any]]:
        reported, included = (
            self._evalue(each, targets) for each in (self.thresholds.reported, self.thresholds.included)
        )
        # As in jackhmmer, what is not reported is not included.
        options = replace(self.options, evalue=reported, inclusion_evalue=min(reported, included))
        profiles = start_profiles([(query, options) for query in queries])
        iterations = [JackhmmerIteration(each, options, self.thresholds, self.share) for each in profiles]
        return rounds_by_query(iterations, targets, Progress(progress.report), None if self.every else 1)

    def _evalue(self, threshold: Threshold, targets: Targets) -> float:
        if threshold.bits is None:
            return threshold.evalue
        space = search_space(targets, self.options).log_trials(tuning.TYPICAL_LENGTH)
        return max(math.exp(min(threshold.log_chance(1) + space, 700)), sys.float_info.min)
