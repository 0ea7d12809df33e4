"""Every batch of every command: check all that can be checked, run the queries, and write the results."""

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, cast

from hypsi.core.errors import OptionError
from hypsi.core.progress import Progress
from hypsi.core.reads import noted_reads
from hypsi.core.version import __version__
from hypsi.db.blast.file_names import taxonomy_files
from hypsi.db.database import is_counted, store_of
from hypsi.io.folders import files_in
from hypsi.io.queries import NO_QUERY, CheckedQueries, Query, checked_queries
from hypsi.io.source import name_of
from hypsi.methods.method import Method
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.report import Report, ReportContext
from hypsi.run.command_line import running_command
from hypsi.run.console import log, progress_bar
from hypsi.run.context import report_context
from hypsi.run.inputs import digest_of_files
from hypsi.run.job import Contents, Job, Saved
from hypsi.run.local import run_locally
from hypsi.run.monitor import Monitor
from hypsi.run.outputs import check_outputs, is_null, is_stream, names_folder, open_output
from hypsi.run.query_files import QueryFiles
from hypsi.run.resume import resumable_output, working_files


@dataclass(frozen=True, kw_only=True)
class Batch:
    """`reading` has the keywords of `checked_queries`, and `report` is called once the targets are open.

    `settings` is what else decides the output, by the flags that say it. `in_place` is the one saved path
    that may replace the query. `check` may refuse the queries, by their names.
    """

    method: Method[Any]
    query: str
    targets: str
    report: Callable[[ReportContext, Query], Report]
    output: str | None = None
    resume: bool = False
    scheduler: str | None = None
    saved: Sequence[Saved] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    in_place: str | None = None
    check: Callable[[list[str]], None] = lambda names: None

    def __post_init__(self) -> None:
        if self.query == self.targets == "-":
            raise OptionError("the queries and the targets cannot both be standard input")
        if self.resume and not is_null(self.output) and (is_stream(self.output) or names_folder(self.output)):
            raise OptionError("--resume needs the --output file of the run that was stopped")
        if self.scheduler is not None and is_stream(self.targets):
            raise OptionError("--scheduler needs a DATABASE that the workers can open, not a pipe")


def run_batch(batch: Batch) -> Progress:
    """Gives the time of each stage."""
    method = batch.method
    choose_recipe(method.options)  # A bad matrix shows now, and not after a large database is read.
    with contextlib.ExitStack() as stack:
        translation = method.translation(batch.targets)
        queries = stack.enter_context(checked_queries(batch.query, translation=translation, **batch.reading))
        names = [method.check(query, name_of(batch.query)) for query in queries]
        batch.check(names)
        files, apart, first = (
            QueryFiles(batch.saved, names),
            names_folder(batch.output),
            next(iter(queries), NO_QUERY),
        )
        journalled = (batch.resume or len(queries) > 1) and not apart and not is_stream(batch.output)
        outputs = [] if apart else [batch.output, *(working_files(batch.output or "") if journalled else ())]
        read = _known_inputs(batch)
        _check_paths(batch, outputs, files, read)
        if batch.scheduler is not None:
            from hypsi.run import cluster

            client = stack.enter_context(cluster.connect(batch.scheduler))
        with noted_reads() as opened:
            targets = method.open(batch.targets)
        if opened.keys() - read:
            read = [*read, *opened]
            _check_paths(batch, outputs, files, read)
        workers = None
        if batch.scheduler is not None:
            workers = cluster.Cluster(client, method, batch.targets, targets, len(queries))
            # Where workers share the blocks, the queries themselves run here.
            workers = None if workers.spreads_blocks else workers
        is_late = not is_counted(targets) and workers is None
        context = functools.partial(report_context, method, targets, first, running_command())
        report = batch.report(context(counts=not is_late), first)
        if is_late:
            report = cast(Report, _LateReport(report, lambda: batch.report(context(), first)))
        job = Job(method, report, batch.saved)
        if batch.output and apart:
            own = Saved(batch.output, report.suffix, functools.partial(_own_report, report))
            job, files = Job(method, report, [*batch.saved, own]), QueryFiles([*batch.saved, own], names)
            _check_paths(batch, [], files, read)

        stack.enter_context(files.shared_files())
        finished = 0
        if batch.output and journalled:
            run = _identify(batch, queries, targets, read)
            journal = stack.enter_context(
                resumable_output(batch.output, run, report.document, resume=batch.resume)
            )
            finished = journal.finished
            if batch.resume:
                log.info("resuming with %d of %d queries finished", finished, len(queries))
        count, rest = len(queries) - finished, itertools.islice(enumerate(queries, 1), finished, None)
        monitor = Monitor(job, files, count, stack.enter_context(progress_bar("searching")))
        if workers is None:
            outcomes = run_locally(rest, count, targets, job, monitor.progress, monitor.interim)
        else:
            outcomes = workers.outcomes(rest, count, job)

        def texts() -> Iterator[str]:
            for outcome in stack.enter_context(contextlib.closing(outcomes)):
                # Files come first, so that a query which counts as finished has them all.
                monitor.query_done(outcome)
                yield outcome.value

        write: Callable[[str], None]
        if journalled:
            write, pieces = journal.append, texts()
        else:
            write = stack.enter_context(open_output(os.devnull if apart else batch.output))
            pieces = report.document(texts())
        for piece in pieces:
            write(piece)
    return monitor.totals


class _LateReport:
    """A report on a database whose size is known only once the first queries have searched it."""

    def __init__(self, unsized: Report, make: Callable[[], Report]) -> None:
        self.suffix, self._sized = unsized.suffix, functools.cache(make)

    def query(self, result: Any, number: int) -> str:
        return self._sized().query(result, number)

    def document(self, texts: Iterable[str]) -> Iterator[str]:
        rest = iter(texts)
        first = list(itertools.islice(rest, 1))
        yield from self._sized().document(itertools.chain(first, rest))


def _own_report(report: Report, result: Any) -> Contents:
    return {"": [piece.encode("utf-8", "replace") for piece in report.document([report.query(result, 1)])]}


def _known_inputs(batch: Batch) -> list[str]:
    """The files that the run reads, beside the queries and those that opening the targets will show."""
    matrix, model = batch.method.options.matrix, batch.method.options.model
    of_model = files_in(os.fspath(model)) if model is not None and os.path.isdir(model) else []
    of_matrix = [] if matrix is None else [os.fspath(matrix)]
    return [*batch.method.files(batch.targets), *of_matrix, *of_model, *taxonomy_files()]


def _check_paths(batch: Batch, outputs: list[str | None], files: QueryFiles, read: list[str]) -> None:
    updated = [os.path.realpath(files.path(each, 1)) for each in batch.saved if each.path == batch.in_place]
    inputs = [batch.targets] if os.path.realpath(batch.query) in updated else [batch.targets, batch.query]
    files.check = functools.partial(check_outputs, inputs=inputs, files=read)
    files.check([*outputs, *files.all_paths()])


def _identify(batch: Batch, queries: CheckedQueries, targets: Any, read: list[str]) -> dict[str, Any]:
    """All that decides what a run writes. The number of threads and the scheduler do not."""
    settings, store = asdict(batch.method), store_of(targets)
    options = settings.pop("options")
    del options["threads"]
    if options["matrix"] is not None:
        options["matrix"] = repr(choose_recipe(batch.method.options).matrix)
    return {
        "hypsi's version": __version__,
        "the queries": queries.digest,
        "the database": [targets.name, batch.method.checksum(targets), *(store.stamps if store else ())],
        "another input file": digest_of_files(path for path in read if path != batch.targets),
        "--msa, --master or --mask-lower-case": repr(batch.reading),
        "--checkpoint or --out-*": [[each.suffix, os.path.realpath(each.path)] for each in batch.saved],
        "an option": repr([type(batch.method).__name__, settings]),
    } | {
        f"--{name.replace('_', '-')}": repr(value) for name, value in (options | dict(batch.settings)).items()
    }
