"""The layouts that serve every method, by name. A method adds its own page."""

from hypsi.reports.json import JsonReport
from hypsi.reports.pairwise import PairwiseReport
from hypsi.reports.report import Report
from hypsi.reports.table import TableReport
from hypsi.reports.tabular import TabularReport

LAYOUTS: dict[str, type[Report]] = {
    "table": TableReport,
    "tsv": TabularReport,
    "pairwise": PairwiseReport,
    "json": JsonReport,
}
