"""The site, built afresh and opened from its folder in Chromium, which has no network.

That takes a minute, so pytest collects this file only when it is named, as it is in .ci/run.
"""

import re
import socket
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import ceakit as ck
from manual import public
from manual.__main__ import main
from manual.examples import pages
from tests.report.page.test_page import browser  # noqa: F401

# Sphinx warns its extensions of what will change two versions on.
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

LOOK = """return {
    links: [...document.querySelectorAll('a[href]')].map(link => link.href),
    ids: [...document.querySelectorAll('[id]')].map(element => element.id),
    broken: [...document.images].filter(image => !image.naturalWidth).map(image => image.src),
    spills: document.documentElement.scrollWidth > window.innerWidth,
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    assert main(["site", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def offline(browser):  # noqa: F811
    """A browser in which every request for another place fails, and is logged."""
    browser.set_network_conditions(offline=True, latency=0, throughput=0)
    return browser


@pytest.fixture(scope="module")
def seen(site, offline):
    """What the browser found on each page."""
    found = {}
    for page in site.rglob("*.html"):
        offline.get(page.as_uri())
        found[str(page)] = offline.execute_script(LOOK) | {"log": offline.get_log("browser")}
    return found


def test_no_page_makes_a_request_or_has_an_error(seen):
    assert len(seen) > len(pages())
    for kind in ("log", "broken", "spills"):
        assert {page: found[kind] for page, found in seen.items() if found[kind]} == {}, kind


def test_a_request_would_be_noticed(offline, tmp_path):
    page = tmp_path / "page.html"
    with socket.create_server(("127.0.0.1", 0)) as own:
        page.write_text(f'<script src="http://127.0.0.1:{own.getsockname()[1]}/a.js"></script>')
        offline.get(page.as_uri())
    assert "ERR_INTERNET_DISCONNECTED" in offline.get_log("browser")[0]["message"]


def test_every_link_within_the_site_leads_somewhere(site, seen):
    files = {str(path) for path in site.rglob("*")}
    for link in {link for found in seen.values() for link in found["links"]}:
        parts = urlsplit(link)
        if parts.scheme == "file":
            path = url2pathname(parts.path)
            assert path in files, link
            assert not parts.fragment or unquote(parts.fragment) in seen[path]["ids"], link


def test_the_contents_have_every_page(site, offline):
    offline.get((site / "index.html").as_uri())
    links = offline.find_elements(By.CSS_SELECTOR, ".sidebar-tree a")
    wanted = {(site / "docs" / f"{page.stem}.html").as_uri() for page in pages()[1:]}
    assert wanted - {link.get_attribute("href") for link in links} == set()


def test_the_reference_has_every_public_name_and_member(seen):
    wanted = {f"ceakit.{name}" for name in ck.__all__}
    for kind in [*public.returned(), *public.names().values()]:
        if isinstance(kind, type):
            wanted |= {f"{public.path(kind)}.{name}" for name in public.members(kind)}
    assert wanted - {name for found in seen.values() for name in found["ids"]} == set()


@pytest.mark.parametrize(
    ("words", "wanted"),
    [("half-cycle correction", "docs/time.html"), ("vial_cost", "#ceakit.vial_cost")],
)
def test_a_search_finds_pages_and_names(site, offline, words, wanted):
    offline.set_window_size(1400, 900)  # In a narrower one, the search box is folded away.
    offline.get((site / "index.html").as_uri())
    offline.find_element(By.CSS_SELECTOR, "input.sidebar-search").send_keys(f"{words}\n")
    result = (By.CSS_SELECTOR, f'ul.search a[href$="{wanted}"]')
    WebDriverWait(offline, 30).until(lambda _: offline.find_element(*result)).send_keys("\n")
    WebDriverWait(offline, 30).until(lambda _: offline.current_url.endswith(wanted))
    assert offline.get_log("browser") == []


def test_an_example_shows_results_that_its_page_does_not_store(site, offline):
    page = next(page for page in pages() if page.name == "survival-fitting.md")
    offline.get((site / "docs" / "survival-fitting.html").as_uri())
    drawn = offline.find_elements(By.CSS_SELECTOR, "article img")
    assert len(drawn) > len(re.findall(r"^!\[", page.read_text("utf-8"), re.MULTILINE))
    printed = offline.find_element(By.CSS_SELECTOR, ".highlight-text").text
    assert "log-normal" in printed


def test_a_property_keeps_the_words_before_a_colon(site, offline):
    offline.get((site / "reference" / "model.html").as_uri())
    entry = offline.find_element(By.CSS_SELECTOR, 'dt[id="ceakit.Model.outcomes"] + dd').text
    assert entry == ck.Model.outcomes.__doc__.replace("`", "")


def test_a_name_in_the_text_leads_to_its_docstring(site, offline):
    offline.get((site / "docs" / "api.html").as_uri())
    offline.find_element(By.PARTIAL_LINK_TEXT, "ck.per_cycle(").send_keys("\n")
    WebDriverWait(offline, 30).until(lambda _: offline.current_url.endswith("#ceakit.per_cycle"))
    entry = offline.find_element(By.CSS_SELECTOR, "dt:target + dd").text
    assert "The years that the amount covers" in entry and "RETURNS" in entry.upper()
