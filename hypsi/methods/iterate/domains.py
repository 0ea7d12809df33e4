"""All the domains of one target, with their scores corrected for bias."""

import math

import numpy as np

from hypsi.align.decoder import Decoder, Path
from hypsi.align.striped import StripedProfile
from hypsi.align.striped_pairs import EXACT_BELOW, SURE
from hypsi.align.xdrop import NO_NULL, Band
from hypsi.core import tuning
from hypsi.core.alphabet import encode
from hypsi.profile.model import Profile
from hypsi.stats.null_model import null_probabilities, protein_likeness

# Too short to hold another domain.
_SHORTEST_STRETCH = 5
# A plain score this far above the corrected one changes their mixture by less than 0.0001.
_DECISIVE_LEAD = 10.0


def headroom(bias_correction: bool) -> float:
    """The most by which a corrected score can exceed the plain one."""
    return -math.log(1 - tuning.NULL_SHARE) - tuning.MIXING_COST if bias_correction else 0.0


class DomainFinder:
    """Decodes the best domain, then searches the target on either side of it. Threads may share it."""

    def __init__(self, profile: Profile, bias_correction: bool) -> None:
        self.striped = StripedProfile(profile)
        self._decoder = Decoder(profile)
        self._query = encode(profile.sequence).tobytes()
        self._corrects = bias_correction
        self.headroom = headroom(bias_correction)

    def new_space(self) -> tuple[Band, np.ndarray]:
        """What one thread works in."""
        return Band(self.striped.length), self.striped.new_state()

    def find(
        self,
        space: tuple[Band, np.ndarray],
        codes: np.ndarray,
        plain: float,
        least: float,
        least_further: float,
    ) -> list[tuple[float, Path]]:
        """Scores and paths, best first, for a target whose uncorrected score is `plain`.

        The best domain has to score `least`, and the others `least_further`.
        """
        band, state = space
        # A copy of the query is a relative, whatever it is made of.
        corrects = self._corrects and self._query not in codes.tobytes()
        null = null_probabilities(codes) if corrects else NO_NULL
        cost = tuning.NULL_COST * protein_likeness(null, codes) if corrects else 0.0
        found: list[tuple[float, Path]] = []
        waiting = [(range(len(codes)), plain)]
        while waiting:
            span, plain = waiting.pop()
            if plain + self.headroom - cost < least:
                continue
            full, column, position = self.striped.best_end(state, codes, null, span)
            if plain == SURE and corrects and full > EXACT_BELOW - _DECISIVE_LEAD:
                plain = self.striped.best_end(state, codes, NO_NULL, span)[0]
            if (_mixed(plain, full) - cost if corrects else full) < least:
                continue
            for drop in tuning.DROPS:
                score, path = self._decoder.decode(band, codes, null, span, (column, position), drop)
                # Otherwise the extension stopped at a long gap that the full recurrence crossed.
                if full - score < max(1, tuning.SHORTFALL * full):
                    break
            if path is None:
                continue
            found.append((_mixed(plain, score) - cost if corrects else score, path))
            least = least_further
            for side in (
                range(span.start, path.target.start),
                range(max(path.target.stop, position + 1), span.stop),
            ):
                if len(side) >= _SHORTEST_STRETCH:
                    waiting.append((side, self.striped.best_end(state, codes, NO_NULL, side)[0]))
        return sorted(found, key=lambda domain: (-domain[0], domain[1].target.start))


def _mixed(plain: float, corrected: float) -> float:
    """The score against a mixture of the two null models: nearly the smaller of the two scores."""
    least, share = min(plain, corrected), tuning.NULL_SHARE
    odds = (1 - share) * math.exp(least - plain) + share * math.exp(least - corrected)
    return float(least - math.log(odds) - tuning.MIXING_COST)
