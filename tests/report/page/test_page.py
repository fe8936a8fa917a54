"""The report, as text and in headless Chromium."""

import base64
import os
import re
import shutil
from html import unescape

import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from ceakit.engine.evaluator import evaluator_of
from ceakit.report.outline.naming import Naming
from ceakit.report.outline.tables import tables
from ceakit.report.page.slider import scale
from ceakit.report.probabilistic import verdict

HOSTILE = "</script><b id='x'>$1_a$ & =1+1"
P = ck.Parameters(
    gain=ck.Parameter(ck.Normal(0.5, 0.2), label="<i>Gain</i>", source="Trial <u>X</u>"),
    price=ck.Gamma(mean=4_000, sd=400),
)
COURSE = ck.Markov({"<em>well": ck.State(utility=1, cost=9, to={"dead": 0.5}), "dead": ck.Dead()})
OFFER = ck.Chance({"all": ck.Branch(1, COURSE.start("<em>well"))}, cost=P.price, qaly=P.gain)
TWO = ck.Model(
    {"usual": COURSE.start("<em>well"), HOSTILE: OFFER},
    cycle_length=1,
    horizon=8,
    wtp=10_000,
    currency="$",
    title="<h1>Title",
    description="<marquee>Why",
    assumptions=["<blink>Assumed"],
)
# Strategy k costs 10 k^2 and gains k / 100, so a threshold of 2,000 k makes it the best.
MANY = ck.Model(
    {
        f"Screening strategy {k}, from age 45": ck.Leaf(cost=10 * k * k, qaly=k * P.gain / 50)
        for k in range(89)
    },
    wtp=50_000,
    currency="EUR",
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    try:
        from selenium import webdriver
    except ImportError:
        webdriver = None
    if not (chromium and driver and webdriver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs selenium, and chromium and chromedriver on PATH"
        )
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1100,900"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    for flag in [*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    path, psa = tmp_path_factory.mktemp("two") / "report.html", TWO.psa(500, seed=1)
    return path, psa, TWO.report(path, psa=psa)


def text(browser, name):
    return browser.find_element("id", name).text


def slide(browser, wtp):
    browser.execute_script(
        "const s = document.getElementById('wtp'); s.value = arguments[0];"
        "s.dispatchEvent(new Event('input'));",
        wtp,
    )


def overflows(browser):
    return browser.execute_script(
        "return document.documentElement.scrollWidth > document.documentElement.clientWidth"
    )


def test_the_page_has_its_sections_in_order_and_needs_no_other_file(two):
    path, _, report = two
    html = path.read_text(encoding="utf-8")
    assert html == report.html and os.listdir(path.parent) == ["report.html"]
    order = "decision question results uncertainty methods inputs checks reproduce cheers"
    assert re.findall(r'<section id="(\w+)"', html) == order.split()
    assert all(re.match("#|data:", link) for link in re.findall(r'(?:src|href)="([^"]*)', html))
    for fact in ("8 cycles of 1 year", "Gamma(mean=4000, sd=400)", TWO.fingerprint, "seed=1"):
        assert fact in html


def test_users_text_stays_text_and_every_figure_loads(browser, two):
    browser.get(two[0].as_uri())
    assert browser.find_elements("css selector", "b, i, u, marquee, blink, h1 h1, #x") == []
    body = browser.find_element("tag name", "body").text
    for label in (HOSTILE, "<h1>Title", "<marquee>Why", "<blink>Assumed", "Trial <u>X</u>"):
        assert label in body
    loaded = browser.execute_script(
        "return [...document.images].filter(i => i.naturalWidth > 400 && i.alt)"
        ".map(i => i.closest('figure').id.replace('exhibit-', ''))"
    )
    wanted = "tree_diagram state_diagram frontier trace_1_usual tornado plane ceac evpi evppi"
    wanted += " net_benefit_distribution input_distributions"
    assert set(wanted.split()) <= set(loaded)
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


def test_the_slider_updates_the_decision(browser, two):
    path, psa, _ = two
    browser.get(path.as_uri())
    assert text(browser, "wtp-value") == "$10,000 per QALY"
    totals, draws = TWO.run().totals, psa.parameters
    for wtp, best in [(0, "usual"), (7_800, "usual"), (8_200, HOSTILE), (20_000, HOSTILE)]:
        slide(browser, wtp)
        benefit = wtp * totals.at[best, "qaly"] - totals.at[best, "cost"]
        share = ((wtp * draws["gain"] > draws["price"]) == (best == HOSTILE)).mean()
        assert text(browser, "preferred") == best
        assert text(browser, "net-benefit").replace("−", "-").replace("$", "") == (
            f"{benefit:,.0f}" if abs(benefit) > 100 else f"{benefit:.3g}"
        )
        assert text(browser, "probability") == f"{share:.1%}"
    browser.find_element("id", "wtp").send_keys("\ue012")  # The left arrow.
    assert text(browser, "wtp-value") == "$19,800 per QALY"


@pytest.mark.parametrize("width", [380, 1300])
def test_the_contents_stay_in_view_and_follow_the_reader(browser, two, width):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(two[0].as_uri())
    broken, link, heading, nav = browser.execute_async_script(
        """const done = arguments[0];
        const box = (s) => document.querySelector(s).getBoundingClientRect();
        const broken = [...document.links].filter(a => !document.getElementById(a.hash.slice(1)));
        addEventListener("scroll", () => done(
            [broken.length, box("nav .here > a[href='#checks']"), box("#checks h2"), box("nav")]));
        document.querySelector("nav a[href='#checks']").click();"""
    )
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert broken == 0 and 0 <= heading["top"] < 100
    assert 0 <= link["left"] < link["right"] <= width and 0 <= link["top"] < link["bottom"] <= 800
    assert heading["top"] >= nav["bottom"] or heading["left"] >= nav["right"]


def test_the_page_fits_a_phone_and_prints(browser, two):
    browser.get(two[0].as_uri())
    size = {"width": 380, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    assert not overflows(browser)
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    pdf = base64.b64decode(browser.print_page())
    assert pdf.count(b"/Subtype /Image") >= len(browser.find_elements("tag name", "img"))


def test_89_strategies_stay_readable(browser, tmp_path, undrawn):
    MANY.report(tmp_path / "many.html", draws=100)
    browser.get((tmp_path / "many.html").as_uri())
    for k in (3, 25, 49):
        slide(browser, 2_000 * k)
        assert text(browser, "preferred") == f"Screening strategy {k}, from age 45"
    assert len(browser.find_elements("css selector", "#ranking tr")) == 8
    assert len(browser.find_elements("css selector", "#exhibit-base_case tbody tr")) == 89
    assert len(browser.find_elements("css selector", "#exhibit-net_benefit tbody tr")) == 11
    assert not overflows(browser)

    # On paper nothing scrolls, so every row and column must fit.
    size = {"width": 688, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    cut = browser.execute_script(
        "return [...document.querySelectorAll('.scroll, .wide')]"
        ".filter(e => e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight).length"
    )
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert cut == 0


def test_it_works_inside_a_notebook(browser, tmp_path, undrawn):
    harms = {"A": ck.Leaf(cost=0, daly=10), "B": ck.Leaf(cost=1_000, daly=8)}
    model = ck.Model(harms, effect="daly", lower_is_better=True)
    cell = tmp_path / "cell.html"
    cell.write_text(f"<meta charset=utf-8>{model.report()._repr_html_()}", encoding="utf-8")
    browser.get(cell.as_uri())
    browser.switch_to.frame(0)
    for wtp, best in [(490, "A"), (510, "B")]:
        slide(browser, wtp)
        assert text(browser, "preferred") == best
    assert text(browser, "wtp-value") == "510 per DALY averted"
    browser.find_element("link text", "Methods").click()
    assert browser.execute_script("return scrollY") > 0 and text(browser, "preferred") == "B"
    browser.switch_to.default_content()


def test_it_says_when_the_draws_overturn_the_base_case(undrawn):
    p = ck.Parameters(cost=ck.Gamma(mean=150, sd=10, base=90))
    model = ck.Model({"A": ck.Leaf(cost=0, qaly=0), "B": ck.Leaf(cost=p.cost, qaly=1)}, wtp=100)
    html = unescape(model.report(draws=100).html)
    assert '"B" is preferred at 100' in html
    assert 'On average over the draws, "A" is preferred instead' in html


def test_a_psa_is_judged_at_the_models_threshold(two, undrawn):
    html = unescape(TWO.replace(wtp=0).report(psa=two[1]).html)
    assert '"usual" is cost-effective in 100% of 500 draws' in html


def test_a_model_without_costs_has_no_slider(undrawn):
    model = ck.Model({"A": ck.Leaf(qaly=P.gain), "B": ck.Leaf(qaly=0.4)})
    html = model.report(draws=60).html
    assert 'id="wtp"' not in html and "The model has no costs." in html


def test_wrong_arguments_are_refused(two, tmp_path):
    psa = two[1]
    for model, options, message in [
        (TWO.with_parameters({"price": 1}), {"psa": psa}, "another model"),
        (TWO, {"psa": psa, "draws": 5}, "not both"),
        (TWO, {"psa": 1_000}, "draws="),
        (TWO, {"draws": -1}, "draws"),
        (TWO, {"path": tmp_path / "report.pdf"}, "ends in .html"),
    ]:
        with pytest.raises(ck.ModelError, match=message):
            model.report(**options)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("wtp", [0.3, 7, 1_234.56, 20_000, 30_000, 47_500, 3e7])
def test_the_slider_lands_on_any_threshold(wtp):
    step, count = scale(wtp, np.array([4 * wtp]))
    assert round(wtp / step) * step == pytest.approx(wtp, rel=1e-12)
    assert step * count > 4 * wtp and 100 <= count <= 1_000


def test_tables_tell_close_and_small_numbers_apart_and_are_cut_to_a_page():
    frame = pd.DataFrame({"qaly": [20.0001, 20.0004], "cost": [5e4, 0.02]}, ["a", "b"])
    rows = tables(frame, Naming(evaluator_of(TWO)))[0].rows
    assert rows[0][1] != rows[1][1] and [row[2] for row in rows] == ["50,000", "0.02"]
    wide = tables(pd.DataFrame(np.ones((1, 20)), ["a"]), Naming(evaluator_of(TWO)))
    assert [len(part.header) for part in wide] == [8, 8, 7]


@pytest.mark.parametrize(("draws", "warned"), [(1, True), (20, True), (400, False)])
def test_the_verdict_says_when_draws_are_too_few(draws, warned):
    p = ck.Parameters(gain=ck.Normal(mean=1, sd=1))
    model = ck.Model({"old": ck.Leaf(), "new": ck.Leaf(cost=10, qaly=p.gain)}, wtp=100)
    assert ("too few" in verdict(model.psa(draws, seed=0))[-1]) is warned
