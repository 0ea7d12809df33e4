"""How soon headless Chromium shows the page of a large batch. The results of QUERIES are repeated to fill it.

TARGETS is a database, or with --scan a library of families.
"""

import itertools
import sys
import tempfile
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from hypsi.reports.html.batch_page import BatchPage
from tests.browser import chromium

LOADED = 'return performance.getEntriesByType("navigation")[0].loadEventStart'
# The table may be painted later than the heading above it, so the last large paint counts.
PAINTED = """const done = arguments[0];
    new PerformanceObserver((list) => done(list.getEntries().at(-1).startTime))
        .observe({ type: "largest-contentful-paint", buffered: true })"""


@click.command(help=__doc__)
@click.argument("queries")
@click.argument("targets")
@click.option("--scan", is_flag=True)
@click.option("--proteins", default=2000, show_default=True)
def main(queries: str, targets: str, scan: bool, proteins: int) -> None:
    results = list((hypsi.scan if scan else hypsi.search_many)(queries, targets, threads=1))
    texts, make = dict[int, str](), BatchPage.query

    def once(page: BatchPage, result: object, number: int) -> str:
        place = (number - 1) % len(results)
        return texts.get(place) or texts.setdefault(place, make(page, result, number))

    BatchPage.query = once  # type: ignore[assignment]
    with tempfile.TemporaryDirectory() as folder, chromium() as driver:
        path = Path(folder, "page.html")
        hypsi.write(itertools.islice(itertools.cycle(results), proteins), path)
        driver.get(path.as_uri())
        assert driver.find_element("id", "overview-count").text == f"{proteins:,}"
        shown, loaded = driver.execute_async_script(PAINTED), driver.execute_script(LOADED)
        click.echo(
            f"{path.stat().st_size / 1e6:.0f} MB: shown in {shown:.0f} ms, all read in {loaded:.0f} ms"
        )


if __name__ == "__main__":
    main()
