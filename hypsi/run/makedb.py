"""Making a packed database, for the command and for the library."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hypsi.core.errors import OptionError
from hypsi.core.options import Options
from hypsi.io.sequences.frames import Translation
from hypsi.io.source import AnyPath, open_binary
from hypsi.run.console import log
from hypsi.run.outputs import check_outputs, is_null, is_stream


@dataclass(frozen=True, kw_only=True)
class Packing:
    """The flags of `hypsi makedb`."""

    cluster: bool = False
    cluster_table: AnyPath | None = None
    word_index: bool = False
    embeddings: bool = False
    reuse: Sequence[AnyPath] = ()
    scheduler: str | None = None
    options: Options


def make_database(source: str, output: str, packing: Packing, progress: Callable[[float], None]) -> None:
    from hypsi.db.packing import pack

    table = None if packing.cluster_table is None else os.fspath(packing.cluster_table)
    _check(source, output, table, packing)
    with contextlib.ExitStack() as stack:
        attach, path = [], output
        if is_null(output):  # Packing reads back what it has written.
            path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory(prefix="hypsi-")), "packed")
        if packing.embeddings:
            from hypsi.embeddings.embedder import Embedder
            from hypsi.run.embedding import embedding_step

            reuse = [os.fspath(path) for path in packing.reuse]
            step = embedding_step(Embedder.of(packing.options), source, path, reuse, packing.scheduler)
            attach.append(stack.enter_context(step))
        size, filtered = pack(
            source,
            path,
            cluster=packing.cluster,
            cluster_table=table,
            word_index=packing.word_index,
            translation=Translation.of(packing.options),
            attach=attach,
            progress=progress,
        )
    log.info("%s: %s sequences, %s residues", output, f"{size.sequences:,}", f"{size.residues:,}")
    if packing.cluster or table is not None:
        share = f"{filtered.residues / size.residues:.0%}"
        log.info("%s representatives hold %s of the residues", f"{filtered.sequences:,}", share)


def _check(source: str, output: str, table: str | None, packing: Packing) -> None:
    if is_stream(output) and not is_null(output):
        raise OptionError("a packed database must be written to a file")
    if source == table == "-":
        raise OptionError("the sequences and the cluster table cannot both be standard input")
    options = packing.options
    given = {"model": options.model, "device": options.device, "threads": options.threads}
    for name, value in (given | {"reuse": packing.reuse, "scheduler": packing.scheduler}).items():
        if value and not packing.embeddings:
            raise OptionError(f"--{name} needs --embeddings")
    if options.genetic_code != Options.genetic_code and not options.translate:
        raise OptionError("--genetic-code needs --translate")
    check_outputs([output], [source, table])
    if not is_stream(table):
        open_binary(table or "").close()  # A wrong name shows now, and not after the packing.
