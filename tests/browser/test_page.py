"""The page in a real browser."""

import os
import re
import shutil
from contextlib import ExitStack

import pytest
from helpers import GAS
from playwright.sync_api import expect, sync_playwright
from serving import serving
from spreadsheets import stored

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and "SALTVAP_NEED_CHROMIUM" not in os.environ, reason="Chromium is absent"
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=40_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Gives a page on `saltvap open` with these words. No script may fail, or fetch from elsewhere."""
    (tmp_path / "gas.toml").write_text(GAS.replace("'pressure'", "'<img src=x> pressure'"), "utf-8")
    faults = []
    with ExitStack() as stack:

        def page_on(*words):
            address, page = (
                stack.enter_context(serving(tmp_path, *words)),
                stack.enter_context(browser.new_page()),
            )
            page.set_default_timeout(60_000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on(
                "request",
                lambda r: r.url.startswith((address[:22], "data:", "blob:")) or faults.append(r.url),
            )
            page.goto(address)
            return page

        yield page_on
    assert not faults


def cell(page, name):
    return page.get_by_label(name, exact=True)


def test_from_the_library_to_both_roots_a_plot_and_a_calculator(opened, tmp_path):
    page = opened()
    page.get_by_label("Search the library").fill("tangent stable")
    page.get_by_role("button", name="pedersen1949:tangent p(x)").click()
    expect(page.locator("#missing")).to_contain_text("Too few values")
    page.get_by_label("Case").select_option("NaBr")
    cell(page, "p_mn").fill("5.15")
    cell(page, "x_n").fill("1")
    cell(page, "x_n").fill("")
    page.keyboard.press("Enter")
    expect(cell(page, "x_n")).to_have_value("0.16593")
    expect(page.locator("#verdict")).to_contain_text("no other solution")
    page.get_by_role("tab", name="Plot").click()
    expect(page.get_by_role("img", name="x_n against")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download Excel").click()
    download.value.save_as(tmp_path / "out.xlsx")
    assert stored(tmp_path / "out.xlsx")["out_x_n"] == pytest.approx(0.16592983791)
    page.get_by_label("Case").select_option("KF")
    cell(page, "p_mn").fill("1.934")
    cell(page, "alpha").fill("33.8")
    cell(page, "p_n").fill("")
    expect(page.locator("#solutions")).to_contain_text(re.compile("0.20099.*0.354817"))


def test_units_uncertainty_contradiction_reload_and_the_command(opened, saltvap, tmp_path, monkeypatch):
    page = opened("gas.toml", "T=25°C", "n=2mol")
    cell(page, "V").fill("10")
    cell(page, "unit of p").fill("bar")
    cell(page, "uncertainty of V").fill("0.1")
    expect(cell(page, "uncertainty of p")).to_have_value("0.05")
    page.reload()
    expect(cell(page, "p")).to_have_value("4.95791")
    expect(page.get_by_text("<img src=x> pressure").first).to_be_visible()
    monkeypatch.chdir(tmp_path)
    assert "4.958 ± 0.050 bar" in saltvap(page.locator("#command").inner_text().removeprefix("saltvap ")).out
    cell(page, "p").fill("3")
    expect(page.locator("#error")).to_contain_text("contradict")
    expect(cell(page, "T")).to_have_attribute("aria-invalid", "true")
    cell(page, "T").fill("warm")
    expect(cell(page, "p")).to_have_attribute("aria-invalid", "false")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_pasted_columns_come_back_solved(opened):
    page = opened("gas.toml", "T=25°C", "n=2mol", "V=10L")
    expect(cell(page, "p")).to_have_value("495.791")
    page.get_by_role("tab", name="Table").click()
    page.get_by_label("Pasted columns").fill("T [K]\tV [L]\n300\t5\n350\tx\n")
    page.get_by_role("button", name="Solve the rows").click()
    expect(page.locator("#rows tr").nth(1)).to_contain_text("997.7355")
    expect(page.locator("#tally")).to_contain_text("1 row: ok")
    cell(page, "n").fill("3")
    expect(page.locator("#rows tr")).to_have_count(0)


def test_typing_replaces_a_result_and_values_wait_while_another_sheet_is_open(opened):
    page = opened("water:saturation")
    cell(page, "T").fill("300")
    page.keyboard.press("Enter")
    expect(cell(page, "p_sat")).to_have_value("3.53672")
    page.keyboard.type("5")
    expect(cell(page, "p_sat")).to_have_value("5")
    for name in ("gas.toml", "water:saturation"):
        page.get_by_role("button", name="Library").click()
        page.get_by_role("button", name=name).click()
    expect(cell(page, "T")).to_have_value("300")


def test_editing_checking_and_saving_a_sheet(opened, tmp_path):
    page = opened("gas.toml", "T=300K", "n=1mol", "V=10L")
    page.get_by_role("tab", name="Edit").click()
    page.get_by_label("Sheet source").fill(GAS.replace("n*R*T'", "n*R*Q'"))
    expect(page.get_by_role("button", name="Go to line 15")).to_be_visible()
    page.get_by_label("Sheet source").fill(
        edited := GAS.replace("n*R*T'", "2*n*R*T'").replace("c*R", "2*c*R")
    )
    expect(cell(page, "p")).to_have_value("498.868")
    page.reload()
    expect(page.get_by_label("Sheet source")).to_have_value(edited)
    page.get_by_role("button", name="Check derivations").click()
    expect(page.locator("#checks")).to_contain_text("1 proved")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#saved")).to_have_text("Saved.")
    assert (tmp_path / "gas.toml").read_text("utf-8") == edited


def test_slow_work_is_cancelled_and_the_worksheet_goes_on_meanwhile(opened):
    page = opened("pitzer:saturated", "T=25°C", "--case", "halite")
    page.get_by_role("tab", name="Edit").click()
    page.get_by_role("button", name="Check derivations").click()
    expect(cell(page, "m")).to_have_value("6.12939")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#checks")).to_have_text("Cancelled.")
    page.get_by_label("Case").select_option("sylvite")
    expect(cell(page, "m")).to_have_value(re.compile(r"4\.[78]"))
