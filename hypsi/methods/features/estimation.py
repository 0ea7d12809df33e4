"""From aligned members to a semi-continuous HMM: weights over shared Gaussians, which adapt to the family."""

import numpy as np

from hypsi.align.windows import ADVANCE, DD, DM, II, IM, MD, MI, NEVER
from hypsi.core.alphabet import GAP, encode
from hypsi.core.msa import Msa
from hypsi.methods.features import tuning
from hypsi.methods.features.codebook import codebook, features_of
from hypsi.profile.model import Profile


def estimate_emissions(msa: Msa, weights: np.ndarray, adaptation: str) -> tuple[np.ndarray, np.ndarray]:
    """The means and log weights of a `Part`, as they are stored. `weights` has one for each row."""
    windows, columns = [], []
    for row in msa.rows:
        letters = np.frombuffer(row.encode(), np.uint8)
        is_residue, is_column = letters != ord("-"), letters < ord("a")
        windows.append(
            features_of(codebook().projection, encode(row.replace("-", "")))[is_column[is_residue]]
        )
        columns.append(np.flatnonzero(is_residue[is_column]))
    features, states = np.concatenate(windows), np.concatenate(columns)
    shares = np.repeat(weights, list(map(len, columns)))
    blocks = []
    for block in np.array_split(np.arange(msa.width), -(-msa.width // tuning.STATES_A_CODEBOOK)):
        own = np.flatnonzero((block[0] <= states) & (states <= block[-1]))
        own = own[np.argsort(states[own], kind="stable")]
        blocks.append(_pruned(*_adapted(features[own], states[own] - block[0], shares[own], adaptation)))
    means, log_weights = (np.concatenate(each, axis=1) for each in zip(*blocks, strict=True))
    # Rounded, since the last bits depend on the processor's BLAS.
    return means.astype(np.float16), log_weights.astype(np.float16)


def _adapted(
    features: np.ndarray, states: np.ndarray, shares: np.ndarray, adaptation: str
) -> tuple[np.ndarray, np.ndarray]:
    """The codebook's new means, and each state's weights, by EM. `states` is sorted, and misses none.

    Windows of one state are far less alike than the codebook's cells are small, so from the usual start each
    scatters over many cells. Here each state starts in the nearest cell that is still free.
    """
    book, firsts = codebook(), np.flatnonzero(np.diff(states, prepend=-1))
    totals = np.add.reduceat(shares, firsts)[:, None]
    centres = np.add.reduceat(features * shares[:, None], firsts) / (totals + tuning.RELEVANCE["map"])
    closeness, cells = _closeness(centres, book.means), np.empty(len(firsts), np.int64)
    for state in np.argsort(-closeness.max(axis=1), kind="stable"):
        cells[state] = closeness[state].argmax()
        closeness[:, cells[state]] = -np.inf
    counts = np.eye(len(book.means))[cells[states]] * shares[:, None]
    for remaining in reversed(range(tuning.ADAPTATION_ROUNDS)):
        means = _new_means(counts.sum(axis=0), counts.T @ features, adaptation)
        weights = (np.add.reduceat(counts, firsts) + tuning.PRIOR_WINDOWS * book.priors) / (
            totals + tuning.PRIOR_WINDOWS
        )
        if remaining:
            logs = _closeness(features, means) / book.variance
            counts = np.exp(logs - logs.max(axis=1, keepdims=True)) * weights[states]
            counts *= (shares / counts.sum(axis=1))[:, None]
    return means, weights


def _closeness(points: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The log density at unit variance, less what all the Gaussians share."""
    return points @ means.T - (means**2).sum(axis=1) / 2


def _new_means(counts: np.ndarray, sums: np.ndarray, adaptation: str) -> np.ndarray:
    """MAP moves each mean towards its own windows. MLLR moves them all by one affine map."""
    old, relevance = codebook().means, tuning.RELEVANCE[adaptation]
    if adaptation == "map":
        return (sums + relevance * old) / (counts + relevance)[:, None]
    extended = np.column_stack([old, np.ones(len(old))])
    normal = extended.T @ (extended * counts[:, None]) + relevance * np.eye(extended.shape[1])
    return old + extended @ np.linalg.solve(normal, extended.T @ (sums - counts[:, None] * old))


def _pruned(means: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = np.argsort(-weights.round(9), axis=1, kind="stable")[:, :2]
    log_weights = np.log(np.take_along_axis(weights, kept, axis=1))
    log_weights[log_weights[:, 1] < log_weights[:, 0] - tuning.MIXTURE_BEAM, 1] = NEVER
    return means[kept.T], log_weights.T


def profile_moves(profile: Profile) -> np.ndarray:
    """Match, insert and delete states, with the moves of the members' profile, as in the thesis."""
    mm, mi, md, im, ii, dm, dd = np.log(profile.transitions).T
    moves, gain = np.full((ADVANCE + 2, len(profile)), NEVER), np.log(tuning.GAP_GAIN)
    moves[MI], moves[II] = mi + gain, ii
    moves[[ADVANCE + 1, IM, MD, DD, DM], 1:] = np.array([mm, im, md + gain, dd, dm])[:, :-1]
    return moves.astype(np.float16)


def left_right_moves(msa: Msa, weights: np.ndarray) -> np.ndarray:
    """Only match states. A member's insertion stays in one, and its deletion skips some."""
    advances = np.arange(tuning.LONGEST_SKIP + 2)
    counts = np.zeros((len(advances), msa.width))
    for codes, insertions, weight in zip(msa.codes, msa.insertions, weights, strict=True):
        filled = np.flatnonzero(codes != GAP)
        counts[np.minimum(np.diff(filled), advances[-1]), filled[:-1]] += weight
        counts[0, filled[:-1]] += weight * insertions[filled[:-1]]
    usual = counts.sum(axis=1, keepdims=True) + 1
    counts += tuning.PRIOR_ROWS * usual / usual.sum()
    leaving, moves = np.log(counts / counts.sum(axis=0)), np.full((ADVANCE + len(advances), msa.width), NEVER)
    for ahead in advances[: msa.width]:
        moves[ADVANCE + ahead, ahead:] = leaving[ahead, : msa.width - ahead]
    return moves.astype(np.float16)
