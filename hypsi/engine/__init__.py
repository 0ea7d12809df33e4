"""One round of a search. The rest of hypsi uses these names, and none of the modules behind them."""

from hypsi.engine.hits import Hits
from hypsi.engine.pipeline import Round, completed, search_once, search_round
from hypsi.engine.search import Search

__all__ = ["Hits", "Round", "Search", "completed", "search_once", "search_round"]
