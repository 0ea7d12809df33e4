"""Searches on a real Dask scheduler and worker processes, all on the loopback address."""

import contextlib
import importlib.util
import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hypsi.db import blocks
from hypsi.db.database import Database
from hypsi.engine.database_pass import Pass
from hypsi.run.job import Job
from tests.db.blast.test_blast_database import write_volume
from tests.io.sequence_samples import pairs_of
from tests.processes import PATIENCE_SECONDS, batch_held_at, contents, started, wait_until

needs_dask = pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="needs the cluster extra")
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# More than are sent ahead to two workers, so some are handed out only after the kill.
COUNT = 45


@contextlib.contextmanager
def running_cluster(folder, worker_count):
    """Its processes work in `folder`."""
    import distributed

    def start(program, *flags):
        command = (sys.executable, "-m", f"distributed.cli.dask_{program}", *flags, *ON_LOOPBACK)
        return stack.enter_context(started(*command, cwd=folder, stderr=subprocess.DEVNULL))

    folder.mkdir(exist_ok=True)
    found = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", found)
        wait_until(lambda: found.exists() and found.read_text().endswith("}"), scheduler)
        address = json.loads(found.read_text())["address"]
        flags = (address, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
        workers = [start("worker", *flags, "--name", f"w{number}") for number in range(worker_count)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(worker_count, timeout=PATIENCE_SECONDS)
            yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers, client=client)


@pytest.fixture
def arguments(write_queries, tiny_database, tmp_path, monkeypatch):
    """Paths are relative to a folder in which the workers are not."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "database.fa").write_bytes(tiny_database.read_bytes())
    write_queries(tmp_path / "queries.fa", COUNT)
    return ["search", "queries.fa", "database.fa", "--iterations", 2, "--format", "json"]


@needs_dask
def test_killing_a_worker_changes_no_byte(run, arguments, tmp_path):
    local, remote, output = tmp_path / "local", tmp_path / "remote", tmp_path / "out"
    expected = run(*arguments, "--out-hmm", local, "--checkpoint", local)
    with running_cluster(tmp_path / "cluster", 2) as cluster:
        flags = ("--scheduler", cluster.address, "--checkpoint", remote)
        with batch_held_at(3, [*arguments, *flags], output, remote) as (process, pipe):
            # Once both workers hold several results, the victim has some that were never fetched.
            wait_until(lambda: min(map(len, cluster.client.has_what().values())) > 3, process)
            cluster.workers[0].kill()
            model = pipe.read_bytes()
            stderr = process.communicate(timeout=PATIENCE_SECONDS)[1]
        assert len(cluster.client.nthreads()) == 1
    assert process.returncode == 0, stderr
    assert output.read_bytes() == expected.stdout_bytes
    assert contents(remote) | {pipe.name: model} == contents(local)
    assert sorted(stderr.splitlines()) == sorted(
        line for line in expected.stderr.splitlines() if "round" in line
    )


@pytest.fixture(scope="module")
def threads(tmp_path_factory):
    """Two workers inside this process, which see what a test changes in it."""
    import distributed

    settings = {
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    folder = str(tmp_path_factory.mktemp("workers"))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, local_directory=folder, **settings
    ) as cluster:
        yield cluster.scheduler_address


@needs_dask
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("form", ["database.fa", "blast", "clustered"])
def test_one_query_is_spread_by_blocks_and_many_by_queries(
    run, arguments, threads, write_queries, monkeypatch, form, count
):
    write_queries(Path("queries.fa"), count)
    write_volume(Path("blast"), [("hollow x", ""), *pairs_of(Database.open("database.fa"))])
    Path("database.fa").write_text(Path("database.fa").read_text() + ">hollow\n")
    monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 200)
    run("makedb", "database.fa", "clustered", "--cluster", "--word-index")
    search = [*arguments[:2], form, *arguments[3:], "--seeding", "words", "--word-threshold", 0.1]
    expected, parts, part = run(*search), [], Pass.part
    monkeypatch.setattr(Pass, "part", lambda *given: parts.append(given[2]) or part(*given))
    remote = run(*search, "--scheduler", threads)
    assert remote.stdout == expected.stdout != ""
    warned = [
        sorted(line for line in each.stderr.splitlines() if "warning" in line) for each in (remote, expected)
    ]
    assert warned[0] == warned[1] != []
    assert (len(set(parts)) > 2) == (count == 1)


@needs_dask
def test_every_name_of_a_database_and_a_rebuilt_one_give_the_local_run(
    run, arguments, write_queries, tmp_path, monkeypatch
):
    write_queries(Path("queries.fa"), 1)
    pairs = pairs_of(Database.open("database.fa"))
    for folder in ("my volumes", "aliases"):
        os.mkdir(folder)
    write_volume(Path("my volumes/far"), pairs[:9])
    Path("aliases/both.pal").write_text("DBLIST far near\n")
    Path("near").touch()
    with running_cluster(tmp_path / "cluster", 1) as cluster:
        monkeypatch.setenv("BLASTDB", "my volumes")
        for prefix in ("old", "new"):
            write_volume(Path("near"), [(prefix + header, letters) for header, letters in pairs[9:]])
            for name in ("near", "near.pin", "far", "near far", '"my volumes/far" near', "aliases/both"):
                search = [*arguments[:2], name, *arguments[3:], "--evalue", 1e6]
                remote = run(*search, "--scheduler", cluster.address)
                assert remote.stdout == run(*search).stdout != "", remote.stderr


@needs_dask
@pytest.mark.parametrize("deaths", [2, 3])
def test_a_task_that_dask_gives_up_is_sent_again_unless_it_kills_the_living(
    run, arguments, threads, write_queries, monkeypatch, deaths
):
    import distributed

    write_queries(Path("queries.fa"), 1)
    left, result = iter(range(deaths)), Job.run

    def dying(*given):
        if next(left, None) is not None:
            raise distributed.KilledWorker("task", SimpleNamespace(address="lost"), 3)
        return result(*given)

    expected = run(*arguments).stdout
    monkeypatch.setattr(Job, "run", dying)
    monkeypatch.setattr("hypsi.run.cluster._PAUSE_SECONDS", 0)
    remote = run(*arguments, "--scheduler", threads)
    assert remote.stdout == expected if deaths == 2 else "died again and again" in remote.stderr


@needs_dask
def test_a_worker_with_other_data_and_a_lost_scheduler_are_clear_errors(run, arguments, tmp_path):
    output, models = tmp_path / "out", tmp_path / "models"
    with running_cluster(tmp_path / "cluster", 1) as cluster:
        (tmp_path / "cluster" / "other.fa").write_text(">other\nMKVLAWHE\n")
        if os.path.exists("/proc/self/cwd"):
            # This path means another file to each process, as a node's local disk would.
            (tmp_path / "other.fa").write_text(">other\nMKVLAWHD\n")
            result = run("search", "queries.fa", "/proc/self/cwd/other.fa", "--scheduler", cluster.address)
            assert result.exit_code == 1
            assert result.stderr.endswith("a worker sees other sequences at this path\n")

        with batch_held_at(3, [*arguments, "--scheduler", cluster.address], output, models) as (
            process,
            pipe,
        ):
            cluster.client.close()
            cluster.scheduler.kill()
            # The third result may be lost with the scheduler, and then nothing ever opens the pipe.
            reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
            stderr = process.communicate(timeout=PATIENCE_SECONDS)[1]
            os.close(reader)
    assert process.returncode == 1
    assert [line for line in stderr.splitlines() if " round " not in line] == [
        f"error: the connection to the scheduler at {cluster.address} was lost"
    ]
    resumed = run(*arguments, "--output", output, "--out-hmm", models, "--resume")
    assert "q2 round" not in resumed.stderr
    assert output.read_bytes() == run(*arguments).stdout_bytes


@needs_dask
def test_a_worker_without_hypsi_is_named_as_the_cause(run, arguments, tmp_path):
    (tmp_path / "cluster").mkdir()
    (tmp_path / "cluster" / "hypsi.py").write_text("raise ModuleNotFoundError('no hypsi here')")
    with running_cluster(tmp_path / "cluster", 1) as cluster:
        result = run(*arguments, "--scheduler", cluster.address)
    assert result.exit_code == 1
    assert result.stderr == "error: a worker cannot run hypsi: no hypsi here; install it on every node\n"


@needs_dask
@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_is_one_clear_line(run, arguments, listening, monkeypatch):
    monkeypatch.setattr(importlib.import_module("hypsi.run.cluster"), "_CONNECT_SECONDS", 1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        result = run(*arguments, "--scheduler", address, "--output", "out")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert f"no Dask scheduler answered at {address}" in line
    assert sorted(os.listdir()) == ["database.fa", "queries.fa"]


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "127.0.0.1:99999", "ftp://127.0.0.1:1"]
)
def test_a_malformed_address_is_bad_usage(run, arguments, address):
    result = run(*arguments, "--scheduler", address)
    assert result.exit_code == 2
    assert "HOST:PORT" in result.stderr


def test_without_dask_the_message_names_the_extra(run, arguments, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run(*arguments, "--scheduler", "127.0.0.1:1")
    assert result.exit_code == 1
    assert "'cluster' extra" in result.stderr


def test_a_piped_database_cannot_go_to_workers(run, arguments):
    assert run("search", "queries.fa", "-", "--scheduler", "127.0.0.1:1").exit_code == 2
