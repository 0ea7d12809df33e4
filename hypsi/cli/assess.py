"""hypsi assess: hit tables against known labels."""

import click

from hypsi.assess.assessment import Assessment
from hypsi.assess.charts import assessment_charts
from hypsi.assess.labels import read_labels, read_query_ids
from hypsi.assess.plots import plot_charts
from hypsi.assess.report import FORMATS, format_assessment
from hypsi.assess.tables import read_hit_table
from hypsi.cli.assess_options import check_paths, plot_option, sampling_options
from hypsi.cli.shared import format_option, output_option, quiet_option
from hypsi.run.outputs import open_output


@click.command("assess")
@click.argument("labelled")
@click.argument("hits", nargs=-1, required=True)
@click.option(
    "--queries",
    metavar="FILE",
    help="The queries that were run, as FASTA or a list. Without it, those with no hit at all are missed.",
)
@click.option("--last-round", is_flag=True, help="Of psiblast's -outfmt 7, use each query's last round only.")
@sampling_options
@format_option(*FORMATS)
@output_option
@plot_option
@quiet_option
def command(
    labelled: str,
    hits: tuple[str, ...],
    queries: str | None,
    last_round: bool,
    pooled: bool,
    samples: int,
    seed: int,
    format_name: str,
    output: str | None,
    plot: str | None,
) -> None:
    """Measure coverage, errors per query and ROC against known labels.

    LABELLED is FASTA with SCOP or CATH headers, or two columns: identifier and label. HITS are tables of
    query, target and E-value, BLAST's twelve columns, or HMMER's --tblout. Later tables are compared with
    the first.
    """
    paths = list(dict.fromkeys(hits))
    check_paths([labelled, queries, *paths], output, plot)
    labels = read_labels(labelled)
    names = read_query_ids(queries) if queries is not None else None
    tables = {path: read_hit_table(path, last_round=last_round) for path in paths}
    assessment = Assessment(labels, tables, names, pooled=pooled, samples=samples, seed=seed)
    with open_output(output) as write:
        write(format_assessment(assessment, format_name))
    if plot is not None:
        plot_charts(assessment_charts(assessment.rankings), plot)
