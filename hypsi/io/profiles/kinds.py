"""Every profile format: recognised by content, and written by name."""

import itertools
import re
from collections.abc import Iterator

from hypsi.core.errors import InputError
from hypsi.io import limits
from hypsi.io.profiles import ascii_pssm, asn1_pssm, hhm_reader, hmmer_reader
from hypsi.io.profiles.hmmer_binary import is_binary_hmm, read_binary_hmms
from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.io.profiles.legacy_checkpoint import is_legacy_checkpoint, read_legacy_checkpoint
from hypsi.io.source import CHUNK_BYTES, Source, text_lines
from hypsi.profile.checkpoint import is_checkpoint, pack_checkpoint, unpack_checkpoint
from hypsi.profile.model import Profile

_TEXT_READERS = {
    hmmer_reader.START: hmmer_reader.read_hmms,
    hhm_reader.START: hhm_reader.read_hhms,
    asn1_pssm.START: asn1_pssm.read_asn1,
    ascii_pssm.START: ascii_pssm.read_ascii_pssm,
}
TEXT_WRITERS = {"asn1": asn1_pssm.format_asn1, "ascii": ascii_pssm.format_ascii_pssm, "hmm": format_hmm}
KINDS = {"checkpoint": ".chk", "asn1": ".asn", "ascii": ".pssm", "hmm": ".hmm"}
# Binary profiles that hypsi does not read, and what to do about each.
_UNREADABLE = {
    rb"[\xb0-\xbf]\xed\xed\xe8|\xe8\xed\xed[\xb0-\xbf]": "an old binary HMM; hmmconvert -a turns it to text",
    rb"\x30\x80\xa0\x80\x30\x80": "binary ASN.1; hypsi reads the text form that psiblast -out_pssm writes",
}
# How much of a title or comments may stand above a text profile.
_LINES_ABOVE = 200


def is_profile(head: bytes) -> bool:
    """Whether a file that starts with these decompressed bytes holds profiles."""
    is_binary = is_checkpoint(head) or is_legacy_checkpoint(head) or is_binary_hmm(head) or _unreadable(head)
    return bool(is_binary or _text_start(head))


def read_profiles(data: bytes, name: str) -> Iterator[Profile]:
    """Each profile of a file. `name` is for messages, and names a profile that has no identifier."""
    if is_checkpoint(data):
        yield unpack_checkpoint(data, name, Profile)
    elif is_binary_hmm(data):
        yield from read_binary_hmms([data], name)
    elif kind := _unreadable(data):
        raise InputError(f"this is {kind}", name)
    elif start := _text_start(data):
        yield from _read_text(text_lines(data, name), start, name)
    elif is_legacy_checkpoint(data):
        yield read_legacy_checkpoint(data, name)
    else:
        raise InputError("not a checkpoint, PSSM or HMM" if data else "the file is empty", name)


def profiles_in(source: Source) -> Iterator[Profile]:
    """Like `read_profiles`, but HMMs are read one at a time, since a library of them can fill gigabytes."""
    if is_binary_hmm(source.head):
        return read_binary_hmms(source.chunks, source.name)
    if (
        not is_checkpoint(source.head)
        and (start := _text_start(source.head))
        and start.re in (hmmer_reader.START, hhm_reader.START)
    ):
        return _read_text(source.lines(), start, source.name)
    return read_profiles(source.read(limits.PROFILE_FILE_BYTES), source.name)


def _read_text(lines: Iterator[tuple[int, str]], start: re.Match[str], name: str) -> Iterator[Profile]:
    skipped = start.string.count("\n", 0, start.start())
    return _TEXT_READERS[start.re](itertools.islice(lines, skipped, None), name)


def _unreadable(head: bytes) -> str | None:
    return next((kind for signature, kind in _UNREADABLE.items() if re.match(signature, head)), None)


def _text_start(data: bytes) -> re.Match[str] | None:
    text = "\n".join(line for _, line in itertools.islice(text_lines(data[:CHUNK_BYTES], ""), _LINES_ABOVE))
    starts = filter(None, (pattern.search(text) for pattern in _TEXT_READERS))
    return min(starts, key=lambda start: start.start(), default=None)


def profile_bytes(profile: Profile, kind: str) -> bytes:
    """A file of one of KINDS."""
    if kind == "checkpoint":
        return pack_checkpoint(profile)
    return TEXT_WRITERS[kind](profile).encode("utf-8", "replace")
