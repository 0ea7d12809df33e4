"""The iterated search with embeddings. Inclusion and the next profile are as in any search."""

from typing import Any

from hypsi.core.alphabet import encode
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.targets import Targets
from hypsi.embeddings.embedder import Embedder
from hypsi.engine import FOLLOW, Round, Search
from hypsi.io.queries import Query
from hypsi.methods.embedded.comparison import Comparison, doubtful_evalue
from hypsi.methods.iterate.inclusion import widest_inclusion
from hypsi.methods.iterate.iteration import Iteration
from hypsi.profile.model import Profile


class EmbeddedIteration(Iteration):
    def search(self) -> Search:
        """The profile's doubtful hits are aligned whatever the cutoff is, since embeddings may raise them."""
        search = super().search()
        needed = max(search.needed_evalue, self.options.evalue, doubtful_evalue(self.options))
        return search._replace(needed_evalue=needed, inside=FOLLOW)

    def advance(self, found: Round, targets: Targets, progress: Progress) -> Any:
        # A shortlist is already full of hits that embeddings cannot outrank.
        if not found.is_shortlisted:
            evalue = max(self.options.evalue, widest_inclusion(self.options))
            hits = Comparison(found, evalue, progress).hits(targets)
            found = found._replace(hits=hits, for_profile=hits)
        return super().advance(found, targets, progress)


def embed_ahead(query: Query, options: Options) -> None:
    """Before the profile is built, so that its prior can reuse the model's reading."""
    if not isinstance(query, Profile):
        letters = query.on_master_columns().rows[0] if isinstance(query, Msa) else query.residues
        Embedder.of(options).embed_query(encode(letters))
