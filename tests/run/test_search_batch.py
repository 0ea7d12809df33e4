"""`hypsi search` with many queries, and what can happen to a running process."""

import io
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess

import pytest
from Bio import Blast

from hypsi.cli.search import REPORTS as FORMATS
from hypsi.run.query_files import distinct_names
from tests.processes import HYPSI, batch_held_at, contents, started

COUNT = 12


@pytest.fixture
def queries(write_queries, tmp_path):
    return write_queries(tmp_path / "queries.fa", COUNT)


@pytest.fixture
def arguments(queries, tiny_database):
    return ["search", queries, tiny_database, "--iterations", 2]


def searched(stderr):
    return sorted(int(number) for number in re.findall(r"q(\d+) round 1:", stderr))


@pytest.mark.parametrize("name", FORMATS)
def test_the_bytes_are_the_same_at_any_thread_count(run, arguments, name):
    outputs = {run(*arguments, "--format", name, "--threads", threads).stdout for threads in (1, 2, 7)}
    assert len(outputs) == 1
    assert f"q{COUNT}" in outputs.pop()


def test_queries_come_in_input_order_in_one_document(run, arguments):
    names = [f"q{number}" for number in range(1, COUNT + 1)]

    def output(name):
        return run(*arguments, "--threads", 3, "--format", name).stdout_bytes

    first_column = [line.split("\t")[0] for line in output("tsv").decode().splitlines()]
    assert sorted(first_column, key=names.index) == first_column
    assert set(first_column) == set(names)
    assert len(json.loads(output("json"))["queries"]) == COUNT
    assert list(dict.fromkeys(r.query.description for r in Blast.parse(io.BytesIO(output("xml"))))) == names


def test_a_bad_last_query_stops_the_run_before_it_starts(run, arguments, queries, tmp_path):
    queries.write_text(queries.read_text() + ">broken\nMKV?LA\n")
    result = run(*arguments, "--output", tmp_path / "out", "--checkpoint", tmp_path / "saved")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert f"line {2 * COUNT + 2}" in line
    assert "broken" in line
    assert os.listdir(tmp_path) == [queries.name]


def test_each_query_has_its_own_files_inside_the_folder(run, arguments, queries, tmp_path):
    names = iter(
        ["../up", "/root", "..", "twin", "twin", "TWIN", "twin-2", "-rf", "é", "è", "a" * 400, "x|y"]
    )
    queries.write_text(re.sub(r">q\d+", lambda _: f">{next(names)}", queries.read_text()), encoding="utf-8")
    folder = tmp_path / "new" / "saved"
    result = run(*arguments, "--checkpoint", folder, "--out-pssm", folder, "--out-msa", folder)
    assert result.exit_code == 0
    assert result.stderr.count("warning: ") == 1
    saved = [path for path in tmp_path.rglob("*") if path.is_file() and path != queries]
    assert {path.parent for path in saved} == {folder}
    assert (
        len({path.name.lower() for path in saved}) == len({path.read_bytes() for path in saved}) == 3 * COUNT
    )


def test_names_are_plain_and_differ_in_more_than_case():
    identifiers = ["sp|P1|A.1", "a", "a-2", "A", "a", "", "..", "../x", "-x"]
    expected = ["sp_P1_A.1", "a", "a-2", "A-3", "a-4", "query", "__", "_._x", "_x"]
    assert list(distinct_names(identifiers)) == expected


def test_a_file_cannot_be_the_folder_and_a_folder_cannot_hide_an_input(run, arguments, queries, tmp_path):
    assert "need a folder" in run(*arguments, "--checkpoint", queries).stderr
    arguments[1] = queries.rename(tmp_path / "q3.hmm")
    assert "q3.hmm is an input" in run(*arguments, "--out-hmm", tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "stop"), [("xml", signal.SIGKILL), ("json", signal.SIGINT), ("tsv", signal.SIGTERM)]
)
def test_a_stopped_batch_resumes_to_the_same_bytes(run, arguments, tmp_path, name, stop):
    arguments += ["--format", name]
    output, models = tmp_path / "out", tmp_path / "models"
    unbroken = run(*arguments, "--out-hmm", tmp_path / "unbroken").stdout_bytes
    with batch_held_at(6, [*arguments, "--threads", 2], output, models) as (process, _):
        process.send_signal(stop)
        stderr = process.communicate()[1]
    if stop != signal.SIGKILL:
        assert (process.returncode, stderr.splitlines()[-1]) == (130, "error: interrupted")
    assert not output.exists()

    resumed = run(*arguments, "--threads", 1, "--output", output, "--out-hmm", models, "--resume")
    assert searched(resumed.stderr) == list(range(6, COUNT + 1))
    assert output.read_bytes() == unbroken
    assert contents(models) == contents(tmp_path / "unbroken")
    assert sorted(os.listdir(tmp_path)) == ["models", "out", "queries.fa", "unbroken"]


def test_resuming_is_refused_after_any_change(run, arguments, queries, tiny_database, tmp_path):
    database = arguments[2] = tmp_path / "database.fa"
    database.write_bytes(tiny_database.read_bytes())
    output, models = tmp_path / "out", tmp_path / "models"
    with batch_held_at(3, arguments, output, models):
        pass

    def resume(*flags):
        return run(*arguments, "--output", output, "--out-hmm", models, "--resume", *flags)

    def refusal(*flags):
        result = resume(*flags)
        assert result.exit_code == 1
        return re.fullmatch(r"error: .*cannot resume: (.*) changed.*\n", result.stderr)[1]

    assert refusal("--evalue", 1) == "--evalue"
    assert refusal("--format", "tsv") == "--format"
    assert refusal("--matrix", "PAM70") == "--matrix"
    assert "--mask-lower-case" in refusal("--mask-lower-case")
    assert "--checkpoint" in refusal("--checkpoint", models)
    edits = [
        (queries, "AK", "the queries"),
        (database, "AK", "the database"),
        (database, "ribosomal", "the database"),
    ]
    for path, word, name in edits:
        before = path.read_text()
        path.write_text(word[::-1].join(before.rsplit(word, 1)))
        assert refusal() == name
        path.write_text(before)
    assert searched(resume().stderr) == list(range(3, COUNT + 1))


@pytest.mark.skipif(not shutil.which("makeblastdb"), reason="needs ncbi-blast+")
def test_a_batch_on_a_blast_database_resumes(run, arguments, tmp_path):
    make = ["makeblastdb", "-in", arguments[2], "-dbtype", "prot", "-out", tmp_path / "blast"]
    subprocess.run(make, check=True, capture_output=True)
    arguments[2], output, models = tmp_path / "blast", tmp_path / "out", tmp_path / "models"
    with batch_held_at(COUNT, arguments, output, models):
        pass
    assert searched(run(*arguments, "--output", output, "--out-hmm", models, "--resume").stderr) == [COUNT]


def test_resume_with_nothing_to_resume_does_everything(run, arguments, tmp_path):
    assert run(*arguments, "--output", tmp_path / "out", "--resume").exit_code == 0
    assert (tmp_path / "out").read_bytes() == run(*arguments).stdout_bytes


def test_a_reader_that_leaves_ends_the_run_in_silence(arguments):
    with started(*HYPSI, *arguments, "--quiet", "--threads", 2) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error(arguments):
    with open("/dev/full", "w") as full, started(*HYPSI, *arguments, "--quiet", stdout=full) as process:
        assert process.stderr.read() == "error: standard output: cannot write: No space left on device\n"
        assert process.wait() == 1


@pytest.mark.parametrize("count", [1, COUNT])
def test_a_failed_write_leaves_no_cut_output_and_can_be_resumed(
    run, arguments, write_queries, tmp_path, count
):
    write_queries(arguments[1], count)
    arguments += ["--format", "pairwise"]
    whole = run(*arguments).stdout_bytes
    arguments += ["--output", tmp_path / "out"]

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 10,) * 2)

    with started(*HYPSI, *arguments, "--quiet", preexec_fn=limit_files) as process:
        assert process.stderr.read() == f"error: {tmp_path / 'out'}: cannot write: File too large\n"
        assert process.wait() == 1
    assert not (tmp_path / "out").exists()
    assert searched(run(*arguments, "--resume").stderr) == [1] * (count == 1)
    assert (tmp_path / "out").read_bytes() == whole


def test_a_terminal_shows_a_progress_bar(run, arguments):
    screen, terminal = pty.openpty()
    with started(*HYPSI, *arguments, "--output", arguments[1].with_name("out"), stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        try:
            while data := os.read(screen, 4096):
                shown += data
        except OSError:  # Linux reports the end of a terminal as an error.
            pass
        os.close(screen)
        assert process.wait() == 0
    percents = [int(percent) for percent in re.findall(rb"\] +(\d+)%", shown)]
    assert percents == sorted(percents)
    assert (percents[0], percents[-1]) == (0, 100)
    assert searched(shown.decode()) == list(range(1, COUNT + 1))
