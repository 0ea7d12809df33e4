"""Profiles, families and results for the tests of formats and reports, and a way to run the peers."""

import math
import shutil
import subprocess

import numpy as np
import pytest

from hypsi.core.alphabet import BACKGROUND, decode
from hypsi.core.hits import Alignment, Hit
from hypsi.io.profiles.kinds import read_profiles
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.profile.matrix import load_matrix
from hypsi.profile.model import Profile, Statistics
from hypsi.profile.recipe import choose_recipe


def needs(*programs):
    missing = [program for program in programs if shutil.which(program) is None]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


def peer(*words):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read_one(data, name="sample.txt"):
    (profile,) = read_profiles(data.encode() if isinstance(data, str) else data, name)
    return profile


def random_codes(random, length):
    return random.choice(20, length, p=BACKGROUND)


def random_profile(seed, length=30, **fields):
    random = np.random.default_rng(seed)
    codes = random_codes(random, length)
    probabilities = load_matrix("BLOSUM62").conditionals[codes] * random.uniform(0.5, 2, (length, 20))
    transitions = choose_recipe().uniform_transitions() * random.uniform(0.3, 3, (length, 7))
    return Profile(fields.pop("id", f"family{seed}"), decode(codes), probabilities, transitions, **fields)


def family(seed, rows, length=90):
    """Gapless relatives of one ancestor, which comes first. Each column changes at its own rate."""
    random = np.random.default_rng(seed)
    changes = load_matrix("BLOSUM62").conditionals.cumsum(axis=1)
    ancestor, rates = random_codes(random, length), random.uniform(0.1, 1, length)
    members = [decode(ancestor)]
    while len(members) < rows:
        changed = (changes[ancestor, :-1] < random.random((length, 1))).sum(axis=1)
        members.append(decode(np.where(random.random(length) < rates, changed, ancestor)))
    return members


def write_fasta(path, sequences, prefix="member"):
    path.write_text("".join(f">{prefix}{n} number {n}\n{text}\n" for n, text in enumerate(sequences)))
    return path


def family_database(path, members, strangers=150):
    """The members, then random sequences."""
    random = np.random.default_rng(len(members))
    others = "".join(f">stranger{n}\n{decode(random_codes(random, 120))}\n" for n in range(strangers))
    path.write_text(write_fasta(path, members).read_text() + others)
    return path


def domain(query_row, target_row, query_start=0, target_start=0, log_evalue=-20.0, bits=50.0):
    pairs = list(zip(query_row, target_row, strict=True))
    return Alignment(
        query_id="query",
        target_id="target",
        query_start=query_start,
        query_end=query_start + len(query_row.replace("-", "")),
        target_start=target_start,
        target_end=target_start + len(target_row.replace("-", "")),
        query_row=query_row,
        target_row=target_row,
        midline="".join(a if a == b else "+" if {a, b} <= set("ILV") else " " for a, b in pairs),
        posteriors=bytes(0 if "-" in pair else 100 - 10 * (n % 3) for n, pair in enumerate(pairs)),
        score=bits * math.log(2),
        log_evalue=log_evalue,
    )


def sample_result(identifier="query", description="a test", hits=None, rounds=1, converged=False):
    """By default two hits: one of two domains whose E-value underflows, and one weak one."""
    if hits is None:
        best = domain("MKV--LAIWG", "MKIPPLS-WG", 2, 10, -2000.0, 2900.0)
        second = domain("AIWGHH", "AIWGHH", 6, 40, math.log(1.234e-5), 30.0)
        weak = domain("WGH", "WAH", 8, 0, math.log(2.5), 9.0)
        twice = {"included": True, "first_round": 1, "flags": ("repeat",)}
        hits = (
            Hit(
                id="sp|P1|ONE",
                description='one, "two"',
                index=4,
                length=50,
                domains=(best, second),
                **twice,
            ),
            Hit(id="two", description="", index=1, length=9, domains=(weak,)),
        )
    fields = {"description": description, "statistics": Statistics(0.3, 0.1, -40.0)}
    profile = random_profile(0, 20, id=identifier, **fields)
    summaries = tuple(RoundSummary(number=n + 1, included=1, new=int(n == 0), lost=0) for n in range(rounds))
    return Result(hits=hits, profile=profile, searched_with=profile, converged=converged, rounds=summaries)
