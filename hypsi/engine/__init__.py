"""One round of a search. The rest of hypsi uses these names, and none of the modules behind them."""

from hypsi.engine.alignment import ALIGNER, align
from hypsi.engine.hits import Hits
from hypsi.engine.pipeline import Round, completed, search_once, search_round
from hypsi.engine.ranking import rank
from hypsi.engine.rescoring.bias import MOST_ABOVE_PLAIN
from hypsi.engine.rescoring.score import Score
from hypsi.engine.search import FOLLOW, TEST, Candidates, Domains, Search, joined

__all__ = ["ALIGNER", "FOLLOW", "TEST", "Hits", "Round", "Search", "completed", "search_once", "search_round"]
# The last stages, for a method that chooses its own candidates or finds domains of its own.
__all__ += ["MOST_ABOVE_PLAIN", "Candidates", "Domains", "Score", "align", "joined", "rank"]
