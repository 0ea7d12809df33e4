"""What a report is told of its run."""

import os
from typing import Any

from hypsi.core.command_line import CommandLine
from hypsi.core.msa import Msa
from hypsi.core.options import DEFAULT_MODEL
from hypsi.io.queries import Query, length_of
from hypsi.methods.method import Method
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.report import ReportContext


def report_context(
    method: Method[Any], targets: Any, first: Query, command: CommandLine | None = None, counts: bool = True
) -> ReportContext:
    """Without `counts`, the targets' size is left out, which may take a pass to learn."""
    title = first.name if isinstance(first, Msa) else f"{first.id} {first.description}".strip()
    size = {"sequence_count": len(targets), "residue_count": targets.residue_count} if counts else {}
    options, recipe = method.options, None
    if method.uses_prior():
        recipe = choose_recipe(options, first.recipe if isinstance(first, Profile) else None)
    embedding_model = (
        os.fspath(options.model or DEFAULT_MODEL) if getattr(options, "embeddings", False) else None
    )
    return ReportContext(
        database=targets.name,
        about=method.about(targets),
        options=options,
        first_query=(title, length_of(first)),
        command=command,
        prior=recipe.prior if recipe else None,
        model=(recipe.model if recipe else None) or embedding_model,
        translates_queries=options.translate and getattr(first, "locus", None) is not None,
        unit=method.unit,
        **size,
    )
