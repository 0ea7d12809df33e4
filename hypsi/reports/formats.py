"""The layouts that serve every method, by name. A method adds its own page."""

from hypsi.reports.columns import ChosenColumnsReport
from hypsi.reports.gff import GffReport
from hypsi.reports.json import JsonReport
from hypsi.reports.pairwise import PairwiseReport
from hypsi.reports.report import Report, ReportContext, View
from hypsi.reports.summary import SummaryReport
from hypsi.reports.table import TableReport
from hypsi.reports.tabular import TabularReport

LAYOUTS: dict[str, type[Report]] = {
    "table": TableReport,
    "tsv": TabularReport,
    "pairwise": PairwiseReport,
    "json": JsonReport,
}
# These need a view that can say what a query should be called.
ANNOTATING_LAYOUTS: dict[str, type[Report]] = {"summary": SummaryReport, "gff": GffReport}


def make_report(layout: type[Report], context: ReportContext, view: View, columns: tuple[str, ...]) -> Report:
    """`columns` matter only to `tsv`."""
    return ChosenColumnsReport(context, view, columns) if layout is TabularReport else layout(context, view)
