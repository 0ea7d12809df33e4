import os

import pytest

from hypsi.core.errors import HypsiError, HypsiWarning, InputError
from hypsi.run.resume import resumable_output

RUN = {"the queries": "abc", "--evalue": "10.0"}
TEXTS = ["first\n", "", "third, with é\n", "fourth\n"]


def stop_after(path, count, *, resume=False):
    with pytest.raises(KeyboardInterrupt), resumable_output(str(path), RUN, resume=resume) as output:
        for text in TEXTS[output.finished : count]:
            output.append(text)
        raise KeyboardInterrupt


def finish(path, run=RUN, *, resume=True):
    """Returns how many queries were kept."""
    with resumable_output(str(path), run, resume=resume) as output:
        kept = output.finished
        for text in TEXTS[kept:]:
            output.append(text)
    assert path.read_bytes() == "".join(TEXTS).encode()
    assert os.listdir(path.parent) == [path.name]
    return kept


@pytest.fixture
def path(tmp_path):
    return tmp_path / "hits"


@pytest.mark.parametrize("count", range(5))
def test_finished_queries_are_kept_and_the_output_appears_only_when_whole(path, count):
    stop_after(path, count)
    assert not path.exists()
    assert finish(path) == count


def test_a_run_can_be_stopped_twice(path):
    stop_after(path, 1)
    stop_after(path, 3, resume=True)
    assert finish(path) == 3


@pytest.mark.parametrize("suffix", [".partial", ".journal"])
def test_either_file_may_be_cut_at_any_byte(path, suffix):
    stop_after(path, 3)
    size = path.with_suffix(suffix).stat().st_size
    finish(path)
    kept = []
    for length in range(size + 1):
        stop_after(path, 3)
        os.truncate(path.with_suffix(suffix), length)
        kept.append(finish(path))
    assert kept == sorted(kept)
    assert kept[-2:] == [2, 3]


def test_text_that_was_damaged_or_never_recorded_is_done_again(path):
    stop_after(path, 3)
    partial = path.with_suffix(".partial")
    partial.write_bytes(partial.read_bytes().replace(b"third", b"\0\0\0\0\0") + b"fou" * 100)
    assert finish(path) == 2


def test_a_changed_run_is_refused_by_name_and_nothing_is_lost(path):
    stop_after(path, 3)
    with pytest.raises(InputError, match="cannot resume: --evalue changed"):
        finish(path, RUN | {"--evalue": "1.0"})
    assert finish(path) == 3


@pytest.mark.parametrize("journal", [b"\xff\xfe\n", b"[]\n", b'{"format": "other"}\n'])
def test_a_foreign_journal_is_refused(path, journal):
    path.with_suffix(".journal").write_bytes(journal)
    with pytest.raises(InputError, match="journal is damaged"):
        finish(path)


def test_starting_again_says_what_resume_would_have_done(path):
    stop_after(path, 3)
    with pytest.warns(HypsiWarning, match="--resume"):
        assert finish(path, resume=False) == 0


def test_an_older_output_stays_until_the_new_one_is_whole(path):
    path.write_text("old")
    path.chmod(0o640)
    stop_after(path, 2)
    assert path.read_text() == "old"
    finish(path)
    assert path.stat().st_mode & 0o777 == 0o640


def test_two_runs_cannot_write_one_output(path):
    with resumable_output(str(path), RUN, resume=False) as output:
        output.append("mine")
        with pytest.raises(HypsiError, match="another run"):
            finish(path)
    assert path.read_text() == "mine"
