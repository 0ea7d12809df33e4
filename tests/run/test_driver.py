"""What the driver gives to every command alike."""

import pytest

from hypsi.run.resume import ResumableOutput
from tests.planted_families import Planter, stockholm, write_fasta
from tests.run.test_cluster import needs_dask, running_cluster

# Each ends with the flag that names the output.
COMMANDS = {
    "search": "search proteins.fa proteins.fa --format xml -o",
    "psiblast": "psiblast -query proteins.fa -db proteins.fa -num_iterations 2 -outfmt 5 -out",
    "compare-gaps": "compare-gaps proteins.fa proteins.fa --iterations 2 --format json -o",
    "jump": "jump families.sto proteins.fa --format html -o",
    "scan": "scan proteins.fa families.sto --format json -o",
}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    planter = Planter(2)
    ancestors = {name: planter.letters(70) for name in ("a", "b", "c")}
    text = "".join(stockholm(name, planter.family(each)) for name, each in ancestors.items())
    (tmp_path / "families.sto").write_text(text)
    write_fasta(tmp_path / "proteins.fa", {name: planter.mutated(each) for name, each in ancestors.items()})
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS)
def test_an_interrupted_run_resumes_to_the_same_bytes(run, name, tmp_path, monkeypatch):
    words, append, appended = COMMANDS[name].split(), ResumableOutput.append, []

    def interrupting(output, text):
        appended.append(text)
        if len(appended) == 3:
            raise KeyboardInterrupt
        append(output, text)

    monkeypatch.setattr(ResumableOutput, "append", interrupting)
    assert run(*words, "out").exit_code == 130
    assert not (tmp_path / "out").exists()
    assert run(*words, "out", "--resume").exit_code == 0
    assert len(appended) == 4
    assert (tmp_path / "out").read_bytes() == run(*words, "-").stdout_bytes


@pytest.mark.parametrize("name", COMMANDS)
def test_a_folder_gets_a_report_for_each_query(run, name, tmp_path):
    assert run(*COMMANDS[name].split(), "each/").exit_code == 0
    reports = sorted((tmp_path / "each").iterdir())
    assert [path.stem for path in reports] == ["a", "b", "c"]
    assert len({path.read_bytes() for path in reports}) == 3


@needs_dask
def test_a_cluster_gives_the_same_bytes(run, tmp_path):
    with running_cluster(tmp_path / "cluster", 1) as cluster:
        for words in map(str.split, COMMANDS.values()):
            remote = run(*words, "-", "--scheduler", cluster.address)
            assert remote.stdout_bytes == run(*words, "-").stdout_bytes != b"", remote.stderr
