"""The structures to tile with, from one file or a folder. Each file is read once, and then cached."""

import logging
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypsi.core.alphabet import encode
from hypsi.core.errors import InputError, OptionError, warn
from hypsi.core.targets import Targets, arrays_of, checksum_of
from hypsi.io.folders import files_in
from hypsi.io.source import Source, name_of, open_source
from hypsi.io.structures.annotated import Chain, is_ss_txt, read_annotated_fasta, read_ss_txt
from hypsi.io.structures.coordinates import coordinate_format, read_coordinates
from hypsi.methods.scan import cache


class _Packed(NamedTuple):
    """The chains of one file, end to end."""

    residues: np.ndarray
    states: np.ndarray
    lengths: np.ndarray
    headers: np.ndarray
    header_lengths: np.ndarray


class Structures(Targets):
    """A database in which each residue is helix, strand or coil."""

    def __init__(self, name: str, parts: Iterable[_Packed]) -> None:
        residues, self._states, lengths, headers, sizes = map(np.concatenate, zip(*parts, strict=True))
        residues.flags.writeable = False
        super().__init__(
            name, residues, np.cumsum(np.append(0, lengths)), headers, np.cumsum(np.append(0, sizes))
        )

    def states_of(self, index: int) -> str:
        start, end = arrays_of(self)[1][index : index + 2]
        return self._states[start:end].tobytes().decode()

    @property
    def checksum(self) -> int:
        return zlib.crc32(self._states.data, checksum_of(self))


def structure_files(path: str) -> list[str]:
    return list(filter(os.path.isfile, files_in(path))) if os.path.isdir(path) else [path]


def open_structures(path: str, secondary_structure: str | None) -> Structures:
    in_folder = os.path.isdir(path)
    if in_folder and secondary_structure is not None:
        raise OptionError("--secondary-structure goes with a FASTA file, and not with a folder")
    parts: list[_Packed] = []
    skipped, announced = [], False
    for file in structure_files(path):
        entry = _entry(file, secondary_structure)
        if stored := cache.load(entry) if entry else None:
            parts += stored
            continue
        with open_source(file) as source:
            chains = _chains(source, secondary_structure, in_folder)
        if not chains:
            skipped.append(file)
            continue
        parts.append(_packed(chains))
        if entry and cache.save(entry, parts[-1:]) and not announced:
            logging.getLogger("hypsi").info("reading %s; later runs reuse the result", path)
            cache.drop_unused()
            announced = True
    if not parts:
        where = "any PDB or mmCIF file of this folder" if in_folder else "this file"
        raise InputError(f"no protein chain in {where}", name_of(path))
    if skipped:
        more = f" and {len(skipped) - 1:,} more" * (len(skipped) > 1)
        warn(f"skipped {skipped[0]}{more}: no protein chain with coordinates")
    return Structures(name_of(path), parts)


def _entry(file: str, secondary_structure: str | None) -> Path | None:
    """The name of the second file's entry stands for its content."""
    entry = None
    for name in filter(None, (secondary_structure, file)):
        settings = entry.name if entry else "structures"
        if name == "-" or not (entry := cache.entry_for(Path(name), settings)):
            return None
    return entry


def _chains(source: Source, secondary_structure: str | None, in_folder: bool) -> list[Chain]:
    try:
        lines = source.head_lines()
    except InputError:
        if in_folder:
            return []
        raise
    kind = coordinate_format(lines)
    if secondary_structure is not None:
        if kind or is_ss_txt(lines):
            raise OptionError(f"{source.name} has its own secondary structure; drop --secondary-structure")
        with open_source(secondary_structure) as states:
            return list(read_annotated_fasta(source, states))
    if kind:
        return read_coordinates(source, kind)
    if is_ss_txt(lines):
        return list(read_ss_txt(source))
    if in_folder:
        return []
    if any(line.lstrip().startswith(">") for line in lines):
        raise InputError("FASTA has no secondary structure; give it with --secondary-structure", source.name)
    cause = "no protein chain: this is not PDB, mmCIF, ss.txt or FASTA"
    raise InputError(cause if source.head else "the file is empty", source.name)


def _packed(chains: list[Chain]) -> _Packed:
    headers = [chain.header.encode("utf-8", "replace") for chain in chains]
    return _Packed(
        encode("".join(chain.residues for chain in chains)),
        np.frombuffer("".join(chain.states for chain in chains).encode(), np.uint8),
        np.array([len(chain.residues) for chain in chains], np.int64),
        np.frombuffer(b"".join(headers), np.uint8),
        np.array(list(map(len, headers)), np.int64),
    )
