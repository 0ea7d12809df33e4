"""Searches on a real Dask scheduler and worker processes, all on the loopback address."""

import contextlib
import importlib.util
import json
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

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
