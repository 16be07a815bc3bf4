"""The Orders page with 5,000 orders, its chart and its exports."""

import csv
import io
from datetime import UTC

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from controller.line.reader import read_line
from tests.support.forecasts import book, forecast, order
from tests.support.job_shops import AWKWARD, write_job_shop
from tests.support.ports import free_port_block
from tests.support.processes import PATIENCE_SECONDS
from tests.web.served import serve

FORMULA, MARKUP = "=1+1", "<img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    def prepare(rig):
        later = (order(f"WO-{n}", AWKWARD[n % 12], 2, 200 + n % 300) for n in range(4998))
        book(rig, order(FORMULA, "P12", 2, 1), order(MARKUP, "P13", 900, 1), *later)

    config = write_job_shop(tmp_path_factory.mktemp("shop"), free_port_block())
    with serve(read_line(config, ["web.refresh_seconds=0"]), prepare) as shop:
        assert [get(shop, path).status_code for path in ("api/v1/forecast", "orders.csv")] == [503, 503]
        shop.run(7 * 60)
        shop.port.forecast = shop.call(forecast, shop.rig, 2)
        shop.run(5)
        yield shop


def get(shop, path):
    return httpx.get(shop.url + path, timeout=PATIENCE_SECONDS, trust_env=False)


def test_the_page_shows_sorts_and_searches_without_drawing_them_all(shop, browser):
    page, errors = browser.new_page(), []
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(f"{shop.url}orders")
    rows = page.locator("#orders tbody tr")
    expect(page.locator("#summary")).to_contain_text("5,000 open orders 1 will be late")
    expect(page.locator("#summary")).to_contain_text("Forecast of 07:00, 5 min old.")
    expect(rows).to_have_count(100)
    expect(page.locator("[data-device=HMC-1] .unstaffed")).to_have_count(2)
    expect(page.locator("[data-device=HMC-1] .is-late").first).to_be_visible()

    page.get_by_role("button", name="Slack").click()
    expect(rows.first).to_contain_text(MARKUP)
    page.get_by_role("button", name="Due").click()
    page.get_by_role("button", name="Due").click()
    expect(rows.first).to_contain_text("2028")
    page.get_by_label("Search").press_sequentially("wo-4997")
    expect(rows).to_have_count(1)
    page.get_by_label("Search").fill("")
    page.get_by_label("Late only").check()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text(MARKUP)
    assert (errors, page.evaluate("window.hacked")) == ([], None)


def test_the_exports_hold_every_order_with_real_dates_and_no_formula(shop):
    finish = shop.port.forecast.orders[FORMULA].finish
    sheets = openpyxl.load_workbook(io.BytesIO(get(shop, "orders.xlsx").content))
    [row] = [row for row in sheets["Orders"].iter_rows(max_row=3) if row[0].value == FORMULA]
    assert (sheets["Orders"].max_row, row[0].data_type, row[4].value.day) == (5001, "s", 5)
    assert row[5].value.replace(tzinfo=UTC).timestamp() == pytest.approx(60 * finish, abs=1)
    assert sheets["Schedule"].max_row == len(shop.port.forecast.bars) + 1

    rows = {
        it["order"]: it for it in csv.DictReader(io.StringIO(get(shop, "orders.csv").text.lstrip("\ufeff")))
    }
    assert (len(rows), rows[f"'{FORMULA}"]["verdict"], rows[MARKUP]["verdict"]) == (5000, "on time", "late")
