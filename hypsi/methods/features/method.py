"""Feature models as a method of the driver, and as a finder of `scan`. Kernels load only when used."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from hypsi.core.atomic import whole_file
from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.progress import Progress
from hypsi.core.records import Tabulated, hit_rows
from hypsi.core.targets import Targets
from hypsi.io.source import open_source
from hypsi.io.text import counted
from hypsi.methods.features import tuning
from hypsi.methods.features.model import FeatureModel, FeatureSettings
from hypsi.methods.features.reading import FamilyReader
from hypsi.methods.method import Method
from hypsi.stats.evalue import SearchSpace, search_space


@dataclass(frozen=True)
class FeatureResult(Tabulated):
    """`hits` come by E-value. The query of their alignments is the first row of a part of the model."""

    model: FeatureModel
    hits: tuple[Hit, ...] = field(repr=False)

    def _rows(self) -> Iterator[dict[str, Any]]:
        return hit_rows(self.model.id, self.hits)

    def _caption(self) -> str:
        return f"{self.model.id}: {self}"

    def __str__(self) -> str:
        model = self.model
        parts = ", ".join(
            f"{part.msa.width:,} states from {counted(len(part.msa), 'row')}" for part in model.parts
        )
        kind = f"{model.topology} topology, {model.adaptation.upper()}"
        return f"{counted(model.members, 'member')}; {parts}; {kind}; {counted(len(self.hits), 'hit')}"

    def save_model(self, path: str | os.PathLike[str]) -> None:
        """Write the model, whole or not at all. The file can stand in for the members."""
        with whole_file(path) as stream:
            stream.writelines(model_contents(self)[""])


def model_contents(result: FeatureResult) -> dict[str, list[bytes]]:
    from hypsi.methods.features.storage import pack_model

    return {"": [pack_model(result.model)]}


@dataclass(frozen=True)
class Features(Method[FeatureResult]):
    """A query is `Members` or a `FeatureModel`."""

    settings: FeatureSettings
    with_profile: bool = False

    def uses_prior(self) -> bool:
        return self.with_profile

    def result(self, query: Any, targets: Targets, progress: Progress) -> FeatureResult:
        from hypsi.methods.features.search import FeatureSearch
        from hypsi.methods.features.training import trained

        model, options = trained(query, self.settings), self.options
        is_filtered = options.seeding != "none" and targets.residue_count > tuning.FILTERED_RESIDUES
        share = tuning.FILTER_SHARE if is_filtered else None
        search = FeatureSearch(model, options, search_space(targets, options), share, self.with_profile)
        return FeatureResult(model, tuple(search.hits(targets, progress.report)[: options.max_hits]))

    def notes(self, result: FeatureResult) -> list[str]:
        return [f"{result.model.id}: {result}"]


@dataclass(frozen=True)
class FeatureFinder:
    """What `scan` asks of a way to find families."""

    options: Options
    training: FeatureSettings
    with_profile: bool

    @property
    def settings(self) -> str:
        return repr(self.training)

    def read(self, file: str) -> Iterator[Any]:
        with open_source(file) as source:
            yield from FamilyReader()(source)

    def prepare(self, source: Any, file: str) -> FeatureModel:
        from hypsi.methods.features.training import trained

        return trained(source, self.training)

    def tabulate(self, families: list[FeatureModel]) -> None:
        """A feature model brings its own filter, so nothing is stored for one."""

    def candidates(self, block: Any, proteins: Targets, family_count: int) -> None:
        """Every pair is given to `find`."""

    def find(self, family: FeatureModel, proteins: Targets, family_count: int, threads: int) -> list[Hit]:
        """Also those beyond the cutoff that may be a runner-up."""
        from hypsi.methods.features.search import FeatureSearch

        options = replace(self.options, threads=threads, evalue=max(self.options.evalue, tuning.RIVAL_EVALUE))
        share = max(tuning.FILTER_SHARE, tuning.FILTERED_FAMILIES / family_count)
        is_filtered = options.seeding != "none" and share < 0.5
        search = FeatureSearch(
            family, options, SearchSpace(family_count), share if is_filtered else None, self.with_profile
        )
        return search.hits(proteins)
