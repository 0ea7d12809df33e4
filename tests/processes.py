"""Running hypsi as a process of its own, and holding it at a known point."""

import contextlib
import os
import signal
import subprocess
import sys
import time

HYPSI = (sys.executable, "-m", "hypsi")
# Only a hang reaches this: a first run on a busy machine also has to compile.
PATIENCE_SECONDS = 240


@contextlib.contextmanager
def started(*command, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    # A shell's background job ignores SIGINT, and so would its children.
    settings.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    with subprocess.Popen([str(word) for word in command], **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    for _ in range(PATIENCE_SECONDS * 50):
        if condition():
            return
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    raise TimeoutError


@contextlib.contextmanager
def batch_held_at(number, arguments, output, models):
    """A batch of q1, q2... that has finished the queries before `number`, and cannot get past it.

    That query's model is a named pipe, so saving it blocks until the test reads it.
    """
    models.mkdir(exist_ok=True)
    pipe = models / f"q{number}.hmm"
    os.mkfifo(pipe)
    journal = output.with_name(f"{output.name}.journal")
    with started(*HYPSI, *arguments, "--output", output, "--out-hmm", models) as process:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") == number, process)
        yield process, pipe
    pipe.unlink()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
