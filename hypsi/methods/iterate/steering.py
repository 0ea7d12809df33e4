"""The user's choices, applied to the hits that the rule of inclusion took."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from hypsi.align.steps import DELETED, INSERTED, RECORD
from hypsi.core.choices import FORCED, WHOLE, Choice
from hypsi.core.errors import warn
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.db.database import Database
from hypsi.db.lookup import indices_named
from hypsi.engine import Hits, Search, search_round
from hypsi.methods.iterate.inclusion import with_passing_domains
from hypsi.stats.evalue import search_space


def chosen_targets(choices: tuple[Choice, ...], targets: Targets) -> dict[int, list[Choice]]:
    """The choices for each position in the database."""
    named, chosen = indices_named(targets, frozenset(each.identifier for each in choices)), {}  # type: ignore[var-annotated]
    for choice in choices:
        for index in named[choice.identifier]:
            # Of two spellings of one identifier, the later counts.
            chosen[index] = [
                *(each for each in chosen.get(index, ()) if each.identifier == choice.identifier),
                choice,
            ]
    return chosen


def steered(
    by_rule: Hits, listed: Hits, chosen: dict[int, list[Choice]], targets: Targets, options: Options
) -> list[Hits]:
    """The hits that enter the profile. A forced one that is not `listed` is aligned now."""
    forced = {index for index, own in chosen.items() if any(each.verdict == FORCED for each in own)}
    parts = [
        by_rule.where(~np.isin(by_rule.indices, list(forced))),
        listed.where(np.isin(listed.indices, list(forced))),
    ]
    if absent := sorted(forced - set(listed.indices.tolist())):
        parts.append(_aligned(listed, absent, targets, options))
    parts = [_within_spans(part, chosen, options) for part in parts]
    for index in sorted(forced.difference(*(part.indices.tolist() for part in parts))):
        warn(f"{listed.profile.id}: {targets[index].id} is not included, since no alignment lies in its span")
    return parts


def _aligned(listed: Hits, indices: list[int], targets: Targets, options: Options) -> Hits:
    """With the E-values that these targets have in their whole database."""
    few = Database.from_records(
        [(f"{p.id} {p.description}", p.residues) for p in (targets[n] for n in indices)]
    )
    space = search_space(targets, options)
    size = {"database_size" if space.in_residues else "database_sequences": space.size}
    unfiltered = {"seeding": "none", "word_size": None, "word_threshold": None, "fast": False} | size
    search = Search(listed.profile, replace(options, **unfiltered), sys.float_info.max)  # type: ignore[arg-type]
    hits = next(search_round([search], few, Progress(), lambda _, found: found.hits))
    hits.table["index"] = np.array(indices)[hits.indices]
    return hits


def _within_spans(hits: Hits, chosen: dict[int, list[Choice]], options: Options) -> Hits:
    """Each chosen hit keeps what its domains have inside its forced spans, and outside its excluded ones."""
    is_chosen = np.isin(hits.indices, list(chosen))
    if not is_chosen.any():
        return hits
    table, (records, steps), pieces = hits.table.copy(), hits.domains, list[Any]()
    for n in np.flatnonzero(is_chosen):
        choices, allowed = chosen[table["index"][n]], np.zeros(table["length"][n], bool)
        spans = [each[2:] for each in choices if each.verdict == FORCED] or [WHOLE]
        for start, end in spans:
            allowed[start:end] = True
        for each in choices:
            allowed[each.start : each.end] &= each.verdict == FORCED
        own = hits.where(slice(n, n + 1))
        own = (
            own.with_domains(~records["suboptimal"])
            if WHOLE not in spans
            else with_passing_domains(own, options)
        )
        clipped = [piece for record in own.domains.records for piece in _clipped(record, steps, allowed)]
        table["first"][n], table["count"][n] = len(records) + len(pieces), len(clipped)
        pieces += clipped
    domains = hits.domains._replace(records=np.concatenate([records, np.array(pieces, RECORD)], dtype=RECORD))
    log_evalues = np.append(hits.domain_log_evalues, np.zeros(len(pieces)))
    return replace(hits, table=table[table["count"] > 0], domains=domains, domain_log_evalues=log_evalues)


def _clipped(record: np.void, steps: np.ndarray, allowed: np.ndarray) -> list[np.void]:
    """The parts of a domain that lie on `allowed` positions of its target. The user chose their ends."""
    if allowed.all():
        return [record]
    own = steps[record["first_step"] :][: record["steps"]]
    columns = record["query_start"] + np.cumsum(own != INSERTED) - 1
    positions = record["target_start"] + np.cumsum(own != DELETED) - 1
    pairs, pieces = np.flatnonzero((own < INSERTED) & allowed[positions]), []
    stretches = np.cumsum(~allowed)[positions[pairs]]
    for run in np.split(pairs, np.flatnonzero(np.diff(stretches)) + 1) if len(pairs) else ():
        piece, first, last = record.copy(), run[0], run[-1]
        piece["first_step"], piece["steps"] = record["first_step"] + first, last + 1 - first
        piece["query_start"], piece["query_end"] = columns[first], columns[last] + 1
        piece["target_start"] = piece["core_start"] = positions[first]
        piece["target_end"] = piece["core_end"] = positions[last] + 1
        pieces.append(piece)
    return pieces
