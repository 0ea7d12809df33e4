"""What a profile remembers of its targets. A target is known by its sequence, in whichever database it is."""

import hashlib
import math
from dataclasses import replace

import numpy as np

from hypsi.core.alphabet import decode
from hypsi.core.sequence import split_header
from hypsi.core.targets import Targets, fingerprint_of, header_of, is_first_fingerprint
from hypsi.engine import Hits
from hypsi.methods.iterate import tuning
from hypsi.profile.annotations import History
from hypsi.profile.model import Profile


def digests_of(hits: Hits) -> list[int]:
    return [_digest(letters) for letters in hits.letters()]


def _digest(letters: memoryview, salt: bytes = b"") -> int:
    return int.from_bytes(hashlib.blake2b(letters, digest_size=7, salt=salt).digest(), "little")


def moved_to(profile: Profile, targets: Targets) -> History:
    """A new database may lack the targets of the rows so far, so those stay until it includes them itself."""
    history = profile.history
    # A checkpoint of the first release goes on with the name that it has for its database.
    if history.database == (database := fingerprint_of(targets)) or is_first_fingerprint(
        targets, history.database
    ):
        return history
    return replace(history, database=database, seed_rows=len(profile.msa or "-"))


def after_round(history: History, digests: list[int], log_evalues: np.ndarray) -> History:
    """The history after a round that included these targets."""
    # Rounding hides the instruction sets' differences from the checkpoint.
    entries = dict(zip(digests, log_evalues.round(2).tolist(), strict=True))
    sure = history.sure
    if not history.entries:
        sure = frozenset(digest for digest, each in entries.items() if each <= math.log(tuning.SURE_EVALUE))
    # An old checkpoint does not always say at which E-values its members entered.
    for digest in history.members - history.entries.keys():
        entries.pop(digest, None)
    entries.update(history.entries)
    members = frozenset(digests)
    history = replace(history, members=members, newest=members - history.members, entries=entries, sure=sure)
    return replace(history, round=history.round + 1)


def upgraded(profile: Profile, history: History, hits: Hits) -> History:
    """The history of a checkpoint up to version 2, with today's digests for those of `hits` that it knows.

    Its own digests hold only in its own database. Elsewhere, a row tells its target by name and letters.
    """
    if not history.keyed_by_position or profile.msa is None:
        return history
    rows = list(history.row_targets or [0] * len(profile.msa))
    named: dict[str, list[int]] = {}
    for number in range(1 if history.from_sequence else profile.history.seed_rows, len(rows)):
        if not rows[number]:
            named.setdefault(split_header(profile.msa.headers[number])[0].rpartition("/")[0], []).append(
                number
            )
    new, members = {}, set(history.members)
    for (place, index), letters in zip(hits.table[["place", "index"]].tolist(), hits.letters(), strict=True):
        digest = new[_digest(letters, b"%d" % index)] = _digest(letters)
        for number in named.get(split_header(header_of(hits.targets, place))[0], ()):
            if profile.msa.rows[number].replace("-", "").upper() in decode(np.frombuffer(letters, np.uint8)):
                rows[number] = digest
                members.add(digest)
    return replace(
        history,
        members=frozenset(new.get(each, each) for each in members),
        sure=frozenset(new.get(each, each) for each in history.sure),
        entries={new.get(each, each): value for each, value in history.entries.items()},
        row_targets=tuple(rows),
    )
