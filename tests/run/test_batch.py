import gc
import itertools
import sys
import tracemalloc

import pytest

from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.core.threads import thread_plan
from hypsi.db.database import Database
from hypsi.methods.iterate.method import Iterate
from hypsi.reports.report import ReportContext
from hypsi.reports.tabular import TabularReport
from hypsi.reports.views.search import SearchView
from hypsi.run.job import Job
from hypsi.run.local import run_locally


@pytest.fixture(scope="module")
def targets(tiny_database):
    return Database.open(tiny_database)


def endless_batch(targets, threads, taken):
    def queries():
        for number in itertools.count(1):
            taken[0] = number
            # No two are alike, so a cache of profiles would grow.
            residues = targets[number % 20].residues[:40] + "".join("ACDEFGHIKL"[int(d)] for d in str(number))
            yield number, Protein(f"q{number}", "", residues)

    job = Job(Iterate(Options(iterations=1, threads=threads)), TabularReport(ReportContext(), SearchView()))
    return run_locally(queries(), 10**6, targets, job)


@pytest.mark.parametrize(
    ("count", "threads", "plan"),
    [(1, 8, (1, 8)), (3, 2, (1, 2)), (8, 2, (2, 1)), (1000, 8, (8, 1)), (20, 8, (4, 2)), (0, 4, (1, 4))],
)
def test_few_queries_share_the_threads_and_many_have_one_each(count, threads, plan):
    assert thread_plan(count, threads) == plan


def test_a_plan_neither_exceeds_nor_wastes_the_threads():
    for count, threads in itertools.product(range(1, 300, 7), range(1, 70)):
        at_once, each = thread_plan(count, threads)
        assert 0.75 * threads <= at_once * each <= threads


def test_outcomes_stream_in_order_with_a_bounded_look_ahead(targets):
    taken = [0]
    batch = endless_batch(targets, 2, taken)
    outcomes = list(itertools.islice(batch, 30))
    batch.close()
    assert [outcome.value.split("\t")[0] for outcome in outcomes] == [f"q{n}" for n in range(1, 31)]
    assert taken[0] < 100


def test_memory_does_not_grow_with_the_number_of_queries(targets):
    batch = endless_batch(targets, 1, [0])

    def held_after(count):
        assert all(outcome.value for outcome in itertools.islice(batch, count))
        gc.collect()
        # Python's bounded cache of attribute names takes hundreds of queries to fill.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    held_after(10)
    tracemalloc.start()
    try:
        early, late = held_after(20), held_after(40)
    finally:
        tracemalloc.stop()
        batch.close()
    assert late - early < 20_000
