import math
import re
from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver.support.ui import WebDriverWait

from hypsi.core.alphabet import AMINO_ACIDS
from hypsi.core.hits import Alignment, Hit
from hypsi.core.taxon import Taxon
from hypsi.io.text import one_word
from hypsi.methods.iterate.result import Result, RoundSummary
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.reports.html.links import links_of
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
ROWS = "#overview-table a"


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


def page_of(*results, database="proteins.fa", command=None):
    report = SearchPage(
        ReportContext(database=database, sequence_count=9000, residue_count=10**6, command=command),
        SearchView(),
    )
    queries = (report.query(result, number) for number, result in enumerate(results, 1))
    return "".join(report.document(queries))


def open_row(page, number):
    page.find(f"#overview-table tbody tr:nth-child({number})").click()
    WebDriverWait(page.driver, 30).until(lambda _: page.find("#report").is_displayed())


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


def test_the_page_loads_nothing_from_outside_itself(large_page):
    assert re.findall(r"""(?:src|href)=["']?([^"' >]*)""", large_page) == ["data:,", "#all"]
    assert not re.search(r"url\(|@import", large_page)
    assert "default-src 'none'" in large_page


def test_headers_never_appear_as_markup():
    hits = [make_hit(number, name) for number, name in enumerate(HOSTILE)]
    for name in HOSTILE[:3]:
        assert name not in page_of(make_result(hits, make_profile(name)), database=name)


def test_hostile_headers_stay_text_everywhere(browser):
    hits = [make_hit(number, name, flags=(name,)) for number, name in enumerate(HOSTILE)]
    page = browser(page_of(*(make_result(hits, make_profile(name)) for name in HOSTILE), database=HOSTILE[0]))
    assert page.texts(ROWS) == HOSTILE
    open_row(page, 1)
    page.find("#unfold").click()
    names = list(map(one_word, HOSTILE))
    assert page.texts(NAMES) == page.texts(".detail b") == names and page.texts("#hits .badge") == HOSTILE
    page.find("#show-msa").click()
    assert page.texts(".aligned b") == [f"{name}/5-84" for name in names]
    for name in names:
        assert page.texts("#name") == [name]
        page.find("#next").click()
    assert HOSTILE[0] in page.texts(".made")[0]
    assert page.run("return [window.broken, document.images.length, document.scripts.length]") == [
        None,
        0,
        12,
    ]


def test_5000_hits_are_sorted_and_filtered_whole_but_shown_in_batches(browser, large_page):
    page = browser(large_page)
    assert page.texts(NAMES) == [f"t{number}" for number in range(100)]
    assert page.texts(".hit td:nth-child(5)")[0] == "1.0e-900"
    assert page.run("return document.querySelectorAll('*').length") < 3000
    page.find("#more").click()
    assert len(page.texts(NAMES)) == 200

    page.find("#hits th:nth-child(5)").click()
    assert page.texts(NAMES)[:2] == ["t0", "t1"]
    page.find("#hits th:nth-child(5)").click()
    assert page.texts(NAMES)[:2] == ["t4999", "t4998"]
    page.find("#hits th:nth-child(3)").click()
    assert page.texts(NAMES)[9:11] == ["t9", "t10"]

    page.find("#words").send_keys("PROTEIN t432")
    assert page.texts(NAMES) == ["t432", *(f"t432{digit}" for digit in range(10))]
    assert page.texts("#count") == ["11 of 5,000"]
    page.find("#kind option[value=excluded]").click()
    assert page.texts("#count") == ["10 of 5,000"]
    page.find("#words").send_keys("x")
    assert page.texts("#none") == ["No hit matches the filter."]


def test_filters_by_round_and_by_evalues_too_small_for_a_float(browser, large_page):
    page = browser(large_page)
    page.find("#cutoff").send_keys("1e-895")
    assert page.texts(NAMES) == ["t0", "t1", "t2", "t3", "t4", "t5"]
    page.find("#kind option[value='2']").click()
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
    open_row(page, 1)
    assert page.texts("#none") == ["No hits."]
    page.find("#next").click()
    page.find("#zoom").click()
    page.run("const view = document.getElementById('viewport'); view.scrollLeft = 60000; view.onscroll()")
    assert inked_rows(page, 4, 84) > 30 and inked_rows(page, 100, 56) > 20
    assert page.find("#tracks").size["width"] < 1280
    page.find(".hit").click()
    assert len(page.texts(".detail pre")) == 1 and page.texts(".detail .p4") == []


def test_a_weaker_step_that_led_to_a_hit_is_shown(browser):
    hits = [make_hit(n, entry_log_evalue=-23.0, path_log_evalue=path) for n, path in enumerate((-23.0, -7.0))]
    assert browser(page_of(make_result(hits))).texts(".hit td:last-child") == [
        "1.0e-10",
        "1.0e-10via 9.1e-04",
    ]


def test_a_page_without_queries_says_so(browser):
    assert browser(page_of()).find("#no-queries").is_displayed()


def test_taxa_are_a_tree_that_folds_and_filters(browser):
    kinds = [
        Taxon(9606, "Homo sapiens", lineage=("Eukaryota", "Mammalia", "Homo")),
        Taxon(10090, "Mus musculus", lineage=("Eukaryota", "Mammalia", "Mus")),
        Taxon(0, "Bacillus cereus"),
        Taxon(0, "Bacillus subtilis"),
        Taxon(7, HOSTILE[0]),
        Taxon(),
    ]
    result = make_result(make_hit(number) for number in range(8))
    page = browser(page_of(replace(result, taxa=tuple(kinds[number % 6] for number in range(8)))))
    assert page.texts(".taxon button") == ["Mammalia", "Bacillus", HOSTILE[0], "No taxon"]
    assert page.texts(".taxon small")[0] == "4 hits · best E 1.0e-900"
    assert page.find("#taxa").location["y"] > page.find("#hits").location["y"]
    page.find(".taxon small").click()
    WebDriverWait(page.driver, 30).until(
        lambda _: page.texts("details .leaf button") == ["Homo sapiens", "Mus musculus"]
    )
    page.find("details .leaf:nth-child(2) button").click()
    assert page.texts(NAMES) == ["t1", "t7"]
    page.find("#chosen-taxon").click()
    assert len(page.texts(NAMES)) == 8
    assert not browser(page_of(result)).find("#taxa-card").is_displayed()


def test_a_batch_opens_on_an_overview_that_sorts_filters_and_leads_on(browser):
    results = [make_result([make_hit(n)] if n else [], make_profile(f"q{n}", 140)) for n in (5, 0, 950, 2)]
    page = browser(page_of(*results))
    assert page.texts(ROWS) == ["q5", "q0", "q950", "q2"] and not page.find("#report").is_displayed()
    page.find("#overview-table th:nth-child(5)").click()
    assert page.texts(ROWS) == ["q2", "q5", "q950", "q0"]
    page.find("#overview-kind option[value=unexplained]").click()
    assert page.texts(ROWS) == ["q950", "q0"]
    open_row(page, 1)
    page.find(".hit input").click()
    page.find("#next").click()
    assert page.texts("#name, #place") == ["2 of 2", "q0"]
    page.find("#previous").click()
    assert page.find(".hit input").is_selected()
    page.find("#queries a").click()
    WebDriverWait(page.driver, 30).until(lambda _: page.find("#overview").is_displayed())


def test_descriptions_are_read_whole_and_identifiers_lead_to_their_databases(browser):
    title = "Bifunctional protein with a long name, as so many have, that would never fit on one line"
    hit = make_hit(1, "sp|P12345|DER_RICPR", description=f"{title} OS=Rickettsia prowazekii OX=272947 PE=3")
    page = browser(page_of(make_result([hit, make_hit(2, "1234")])))
    assert page.texts(".hit .text")[0] == f"{title} Rickettsia prowazekii"
    assert page.run(
        "const cell = document.querySelector('.hit .text'); return cell.scrollHeight == cell.clientHeight"
    )
    assert page.run("return [...document.querySelectorAll('.hit a')].map((link) => link.href)") == [
        "https://www.uniprot.org/uniprotkb/P12345/entry",
        "https://www.ebi.ac.uk/interpro/protein/UniProt/P12345/",
    ]


@pytest.mark.parametrize(
    ("identifier", "site"),
    [
        *(
            ("A0A023GPI8", "uniprot"),
            ("UniRef90_P12345", "uniref"),
            ("WP_000000001.1", "ncbi"),
            ("AAA12345.1", "ncbi"),
        ),
        *(("pdb|1ABC|A", "pdb"), ("1abc_A", "pdb"), ("PF00004.36", "pfam"), ("IPR000001", "entry")),
        *((own, None) for own in ("ABC12345", "2024_1", "1abc", "sp|mine|x", "P12345_edited", "dnaK_12")),
    ],
)
def test_only_an_identifier_that_is_plainly_a_database_s_gets_a_link(identifier, site):
    assert next((name for name, _ in links_of(identifier)), None) == site
