"""A job shop with awkward part numbers and no tooling list: in Chromium, in reports and in metrics."""

import csv
import io
from collections import Counter
from random import Random

import httpx
import pytest
from markupsafe import escape
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from controller.line.reader import read_line
from tests.support.job_shops import AWKWARD, book_orders, write_job_shop
from tests.support.ports import free_port_block
from tests.support.processes import PATIENCE_SECONDS
from tests.support.reloads import add_a_part
from tests.web.served import serve

TABLET = {"width": 1024, "height": 768}


def open_shop(directory, record):
    def prepare(rig):
        rig.plant.record_to(record.append)
        book_orders(rig, 9)

    return serve(read_line(write_job_shop(directory, free_port_block()), ["web.refresh_seconds=0"]), prepare)


@pytest.fixture
def shop(tmp_path):
    with open_shop(tmp_path, []) as shop:
        yield shop


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport=TABLET), []
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    assert (errors, page.evaluate("window.hacked")) == ([], None)
    page.close()


def get(shop, path, **query):
    return httpx.get(
        shop.url + path, params=query, timeout=PATIENCE_SECONDS, trust_env=False
    ).raise_for_status()


def test_an_open_page_shows_a_part_that_a_reload_has_added(shop, page):
    page.goto(shop.url)
    expect(page.locator("#line")).to_be_visible()
    line = add_a_part(shop.rig.line, Random(1))
    with page.expect_event("load"):
        shop.call(shop.rig.reload, line)
        shop.run(0)
    expect(page.locator("main")).to_contain_text(list(line.parts)[-1])


def test_a_page_says_that_it_is_loading_until_it_hears_from_the_cell(shop, page):
    page.route("**/api/v1/events*", lambda route: route.abort())
    page.goto(shop.url)
    expect(page.get_by_role("status")).to_contain_text("Loading")
    page.unroute_all()
    expect(page.locator("#line")).to_be_visible()
    expect(page.get_by_role("status")).to_have_count(0)


def test_the_station_screen_shows_what_the_plant_then_does_with_each_part(shop, page):
    def is_mixed(view):
        visit = view.stations["LUL-1"].visit
        return visit and visit.take_off and visit.put_on and len(visit.faces_after) == 4 and not visit.part

    pallet = shop.run(3 * 1440, until=is_mixed).stations["LUL-1"].visit.pallet
    page.goto(f"{shop.url}station?name=LUL-1")
    expect(page.locator("[data-face]")).to_have_count(4)
    expect(page.locator(".why").first).to_contain_text("It ")
    assert page.evaluate("document.documentElement.scrollWidth") == TABLET["width"]

    def shown(step):
        return page.locator(f"[data-step='{step}'] a").evaluate_all(
            "all => Object.fromEntries(all.map(a => [a.title, a.parentNode.querySelector('b').textContent]))"
        )

    def places():
        return shop.call(shop.rig.plant.truth).parts

    def said(place):
        return f"rack {place.removesuffix('.rack')}" if place else None

    off, on, before = shown("Take off"), shown("Put on"), places()
    shop.run(60, until=lambda view: not view.stations["LUL-1"].visit)
    after = places()
    assert set(off) == {serial for serial in before if before[serial] == pallet}
    assert set(on) == {serial for serial in after if after[serial] == pallet}
    for serial in off.keys() - on:
        assert off[serial] == (said(after.get(serial)) or "finished stock")
    for serial in on.keys() - off:
        assert on[serial] == (said(before.get(serial)) or "castings")
    assert all(on[serial][:5] == off[serial][:5] == "face " for serial in on.keys() & off)


def test_the_overview_follows_the_shift_into_the_night(shop, page):
    shop.run(365)
    page.goto(shop.url)
    expect(page.locator("#status")).to_contain_text("Staffed until 14:00")
    expect(page.locator("#night [data-pallet]").first).to_contain_text("of loading")
    view = shop.run(500)
    expect(page.locator("#status")).to_contain_text("Unstaffed until Tue 06:00")
    until = round(view.night.machines["HMC-1"].runs_until * 60) // 60 % 1440
    expect(page.locator("#night [data-machine=HMC-1]")).to_contain_text(f"{until // 60:02}:{until % 60:02}")
    shop.run(600)
    for address, where in (("", "#today"), ("plan", "#production")):
        page.goto(shop.url + address)
        expect(page.locator(where)).to_be_visible()
        assert set(AWKWARD) <= set(page.locator(f"{where} b").all_text_contents())
    expect(page.locator("#cutters")).to_have_count(0)


def test_a_serial_numbers_link_leads_to_its_story(shop, page):
    part = next(each for each in AWKWARD if each.startswith("#"))
    serial = f"{part}-000001"
    view = shop.run(3 * 1440, until=lambda view: view.parts[part].in_process)
    [pallet] = [it.name for it in view.pallets.values() if any(serial in each for each in it.mounts)]
    page.goto(f"{shop.url}story?name={pallet}")
    page.get_by_role("link", name=serial).first.click()
    expect(page.locator("h1")).to_have_text(serial)
    expect(page.locator(".story")).to_contain_text("Loading")


def test_reports_and_metrics_give_the_plants_own_figures_for_every_part(tmp_path):
    with open_shop(tmp_path, record := []) as shop:
        start = shop.rig.now + 2 * 1440
        made = []
        for _ in range(3):
            shop.run(1440)
            made.append(Counter(shop.call(shop.rig.plant.truth).good_parts))
        report = get(shop, "api/v1/report", day="2027-01-06").json()
        sheet = get(shop, "report.csv", day="2027-01-06").text
        html = get(shop, "history", day="2027-01-06").text
        metrics = {it.name: it.samples for it in text_string_to_metric_families(get(shop, "metrics").text)}
        truth = shop.call(shop.rig.plant.truth)
        record += shop.call(shop.rig.plant.unfinished_activities)

    good, cutting = made[2] - made[1], 0
    for it in record:
        if it.activity == "machine":
            cutting += max(0, min(start + 1440, it.end_minute) - max(start, it.start_minute))
    total = report["tables"]["Good parts"][-1]
    assert (total.pop("Period"), total.pop("All parts")) == ("Total", good.total())
    assert {key.removeprefix("Part "): count for key, count in total.items() if count} == good
    assert len(good) > 3
    assert report["figures"]["Spindle hours per machine"] == pytest.approx(cutting / 3 / 60, abs=0.06)

    cells = {cell for row in csv.reader(io.StringIO(sheet)) for cell in row}
    assert all(part in cells or f"'{part}" in cells for part in AWKWARD)
    assert not [cell for cell in cells if cell.startswith("=")]
    assert all(escape(part) in html for part in good)
    assert any(escape(part) != part for part in good)

    assert {it.labels["part"]: it.value for it in metrics["cellctl_good_parts"]} == truth.good_parts
    racks = {it.labels["rack"]: it.value for it in metrics["cellctl_rack_parts"] if it.value}
    assert racks == Counter(place for place in truth.parts.values() if place.endswith(".rack"))
