"""`hypsi features`."""

from typing import Any

import click

from hypsi.cli import shared
from hypsi.cli.family_shared import feature_options, feature_settings, reworded
from hypsi.core.errors import OptionError
from hypsi.core.keywords import FeatureKeywords
from hypsi.core.options import Options
from hypsi.methods.features.method import Features, model_contents
from hypsi.methods.features.reading import FamilyReader
from hypsi.reports.formats import LAYOUTS
from hypsi.reports.html.features_page import FeaturePage
from hypsi.reports.views.features import FeatureView
from hypsi.run.driver import Batch, run_batch
from hypsi.run.job import Saved

_REPORTS = LAYOUTS | {"html": FeaturePage}


@reworded("seeding", "The filter that picks targets in a large database; none scores them all.")
@click.command("features")
@click.argument("members")
@click.argument("database")
@feature_options
@shared.search_options(*FeatureKeywords.__annotations__)
@click.option("--out-model", metavar="PATH", help="Save the model, which can then be given as MEMBERS.")
@shared.format_option(*_REPORTS)
@shared.batch_options
def command(
    members: str, database: str, options: Options, format_name: str, out_model: str | None, **flags: Any
) -> None:
    """Search with a model of a family's chemistry.

    The model sees the hydrophobicity, size, charge and other properties of a window of 16 residues, where a
    profile sees letters.

    MEMBERS is three or more proteins, aligned or not, or a saved model. DATABASE is as in search.

    \b
    Examples:
      hypsi features globins.fa swissprot.fa --out-model globins.features
      hypsi features globins.features other.fa --with-profile --format tsv
    """
    if out_model in ("", "-"):
        raise OptionError("--out-model needs a file name")
    batch = Batch(
        method=Features(options, feature_settings(flags), flags.pop("with_profile")),
        query=members,
        targets=database,
        report=lambda context, first: _REPORTS[format_name](context, FeatureView()),
        saved=[Saved(out_model, ".features", model_contents)] if out_model else [],
        reading={"reader": FamilyReader()},
        settings={"format": format_name},
        **flags,
    )
    run_batch(batch)
