import math
import re
from dataclasses import replace

import numpy as np
import pytest

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.hits import Alignment, Hit
from hypsi.core.taxon import Taxon
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.html.search_page import SearchPage
from hypsi.reports.report import ReportContext
from hypsi.reports.views.search import SearchView
from tests import browser as fixtures

browser, driver = fixtures.browser, fixtures.driver

HOSTILE = [
    "</script><script>window.broken=1</script>",
    '"><img/src=x/onerror=window.broken=1>',
    "<!--<script>",
    "'`${window.broken=1}`&amp;\\",
    "</noscript></title></style><b>\u2028β",
]
NAMES = "#hits .hit button"


def make_profile(name="query", length=150):
    random = np.random.default_rng(length)
    probabilities = random.dirichlet(np.full(20, 0.3), length)
    transitions = choose_recipe().uniform_transitions() * random.uniform(0.5, 2, (length, 7))
    sequence = "".join(AMINO_ACIDS[code] for code in probabilities.argmax(axis=1))
    return Profile(name, sequence, probabilities, transitions, description=f"about {name}")


def make_hit(number, name=None, **changes):
    start = number % 50
    domain = Alignment(
        query_id="query",
        target_id=f"t{number}",
        query_start=start,
        query_end=start + 80,
        target_start=4,
        target_end=84,
        query_row="ACDE-FGHI" * 10,
        target_row="ACDQKF-HI" * 10,
        midline="ACD+ F HI" * 10,
        posteriors=bytes([100, 100, 80, 60, 0, 40, 0, 10, 10]) * 10,
        score=2000 - number / 3,
        log_evalue=(number - 900) * math.log(10) if number < 900 else number / 5000,
    )
    name = name or f"t{number}"
    hit = Hit(id=name, description=f"{name} protein", index=number, length=5100 - number, domains=(domain,))
    return replace(
        hit, **({"included": True, "first_round": 1 + number % 2} if number < 900 else {}) | changes
    )


def make_result(hits, profile=None):
    profile = profile or make_profile()
    rounds = (
        RoundSummary(number=1, included=450, new=450, lost=0),
        RoundSummary(number=2, included=897, new=450, lost=3),
    )
    return Result(hits=tuple(hits), profile=profile, searched_with=profile, converged=False, rounds=rounds)


def page_of(*results, database="proteins.fa"):
    report = SearchPage(
        ReportContext(database=database, sequence_count=9000, residue_count=10**6), SearchView()
    )
    queries = (report.query(result, number) for number, result in enumerate(results, 1))
    return report.begin() + report.separator.join(queries) + report.end()


def inked_rows(page, top, height):
    """How many lines of pixels in a band of the tracks have something drawn on them."""
    script = """const canvas = document.getElementById("tracks"), [top, height] = arguments;
        const pixels = canvas.getContext("2d").getImageData(50, top, canvas.width - 50, height);
        const rows = new Set();
        for (let at = 0; at < pixels.data.length; at += 4)
            if (pixels.data[at + 3] && pixels.data[at] < 240) rows.add(Math.floor(at / 4 / pixels.width));
        return rows.size"""
    return page.run(script, top, height)


@pytest.fixture(scope="module")
def large_page():
    return page_of(make_result(make_hit(number) for number in range(5000)))


def test_the_page_refers_to_nothing_outside_itself(large_page):
    assert re.findall(r"""(?:src|href)=["']?([^"' >]*)""", large_page) == ["data:,"]
    assert not re.search(r"https?:|url\(|@import", large_page)
    assert "default-src 'none'" in large_page


def test_headers_never_appear_as_markup():
    hits = [make_hit(number, name) for number, name in enumerate(HOSTILE)]
    for name in HOSTILE[:3]:
        assert name not in page_of(make_result(hits, make_profile(name)), database=name)


def test_hostile_headers_stay_text_everywhere(browser):
    hits = [make_hit(number, name, flags=(name,)) for number, name in enumerate(HOSTILE)]
    page = browser(page_of(*(make_result(hits, make_profile(name)) for name in HOSTILE), database=HOSTILE[0]))
    page.find("#unfold").click()
    assert page.texts(NAMES) == page.texts(".detail b") == page.texts(".badge") == HOSTILE
    assert page.texts("#query option") == [f"{name} (5 hits)" for name in HOSTILE]
    for name in HOSTILE:
        assert page.texts("#name") == [name]
        page.find("#next").click()
    assert HOSTILE[0] in page.texts("#summary")[0]
    assert page.run("return [window.broken, document.images.length, document.scripts.length]") == [None, 0, 7]


def test_5000_hits_are_sorted_and_filtered_whole_but_shown_in_batches(browser, large_page):
    page = browser(large_page)
    assert page.texts(NAMES) == [f"t{number}" for number in range(100)]
    assert page.texts(".hit td:nth-child(4)")[0] == "1.0e-900"
    assert page.run("return document.querySelectorAll('*').length") < 2000
    page.find("#more").click()
    assert len(page.texts(NAMES)) == 200

    page.find("#hits th:nth-child(4)").click()
    assert page.texts(NAMES)[:2] == ["t0", "t1"]
    page.find("#hits th:nth-child(4)").click()
    assert page.texts(NAMES)[:2] == ["t4999", "t4998"]
    page.find("#hits th:nth-child(2)").click()
    assert page.texts(NAMES)[9:11] == ["t9", "t10"]

    page.find("#words").send_keys("PROTEIN t432")
    assert page.texts(NAMES) == ["t432", *(f"t432{digit}" for digit in range(10))]
    assert page.texts("#count") == ["11 of 5,000"]
    page.find("#round option[value=excluded]").click()
    assert page.texts("#count") == ["10 of 5,000"]
    page.find("#words").send_keys("x")
    assert page.texts("#no-hits") == ["No hit matches the filter."]


def test_filters_by_round_and_by_evalues_too_small_for_a_float(browser, large_page):
    page = browser(large_page)
    page.find("#cutoff").send_keys("1e-895")
    assert page.texts(NAMES) == ["t0", "t1", "t2", "t3", "t4", "t5"]
    page.find("#round option[value='2']").click()
    assert page.texts(NAMES) == ["t1", "t3", "t5"]
    assert page.texts(".hit td:nth-last-child(2)") == ["2", "2", "2"]
    assert page.texts(".round") == ["Round 1+450 450", "Round 2+450 −3 897"]


def test_alignments_are_numbered_and_shaded_by_posterior(browser):
    page = browser(page_of(make_result([make_hit(7)])))
    page.find(".hit").click()
    query, middle, target = page.texts(".detail pre")[0].splitlines()
    assert query.split() == ["Query", "8", "ACDE-FGHI" * 10, "87"]
    assert target.split() == ["Target", "5", "ACDQKF-HI" * 10, "84"]
    assert middle.index("+") == query.index("E") == target.index("Q")
    shades = [page.texts(f"pre .p{shade}")[0] for shade in range(5)]
    assert shades == ["HI", "F", "E", "D", "AC"]
    page.find(".hit").click()
    assert page.texts(".detail") == []


def test_a_click_on_the_map_opens_that_hit(browser):
    from selenium.webdriver import ActionChains

    page = browser(page_of(make_result(make_hit(number) for number in range(10))))
    canvas = page.find("#tracks")
    third_row = 186 + 2 * 8 + 4 - canvas.size["height"] // 2
    ActionChains(page.driver).move_to_element_with_offset(canvas, 0, third_row).click().perform()
    assert page.texts(".detail b") == ["t2"]
    assert inked_rows(page, 186, 80) == 70


def test_each_query_has_its_own_view_whatever_its_size(browser):
    unshaded = replace(make_hit(1), domains=(replace(make_hit(1).alignment, posteriors=b""),))
    page = browser(
        page_of(
            make_result([], make_profile("one-column", 1)),
            make_result([unshaded], make_profile("long", 5000)),
        )
    )
    assert page.texts("#no-hits") == ["No hits."]
    page.find("#next").click()
    page.find("#zoom").click()
    page.run("const view = document.getElementById('viewport'); view.scrollLeft = 60000; view.onscroll()")
    assert inked_rows(page, 4, 84) > 30 and inked_rows(page, 100, 56) > 20
    assert page.find("#tracks").size["width"] < 1280
    page.find(".hit").click()
    assert len(page.texts(".detail pre")) == 1 and page.texts(".detail .p4") == []


def test_a_page_without_queries_says_so(browser):
    assert browser(page_of()).find("#no-queries").is_displayed()


def test_hits_are_grouped_by_taxon(browser):
    kinds = [Taxon(9606, "Homo sapiens", group="primates"), Taxon(7, HOSTILE[0]), Taxon(), Taxon(8)]
    result = make_result(make_hit(number) for number in range(9))
    page = browser(page_of(replace(result, taxa=tuple(kinds[number % 4] for number in range(9)))))
    assert page.texts(".taxon b") == ["Homo sapiens", HOSTILE[0], "No taxon", "taxon 8"]
    assert page.texts(".taxon small")[0] == "primates · 3 hits · best E 1.0e-900"
    for place, names in ((1, ["t0", "t4", "t8"]), (3, ["t2", "t6"]), (3, [f"t{n}" for n in range(9)])):
        page.find(f".taxon:nth-child({place})").click()
        assert page.texts(NAMES) == names
    assert not browser(page_of(result)).find("#taxa-card").is_displayed()
