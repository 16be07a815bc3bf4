"""The pages in Chromium, against a real daemon and mock."""

import os
import signal

import pytest
from playwright.sync_api import expect

from controller.cell import overrides as o
from tests.support.processes import PATIENCE_SECONDS
from tests.support.site import Site

HOSTILE = "<script>window.hacked=1</script><img src=x onerror='window.hacked=1'>"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), speed=300) as site:
        site.configure("web", refresh_seconds=0, heartbeat_seconds=1)
        site.start()
        yield site


@pytest.fixture
def visit(site, browser):
    """Every page that it opens must raise no error, fetch nothing from elsewhere, and never load again."""
    context, errors, loads, pages = browser.new_context(), [], [], []
    context.set_default_timeout(1000 * PATIENCE_SECONDS)
    context.on("weberror", errors.append)
    context.on("request", lambda request: request.url.startswith(site.web_url) or errors.append(request.url))

    def visit(address):
        pages.append(page := context.new_page())
        page.on("load", loads.append)
        page.goto(f"{site.web_url}/{address}")
        expect(page.locator("body")).to_have_attribute("data-link", "live")
        return page

    yield visit
    context.close()
    assert (errors, len(loads)) == ([], len(pages))


def test_a_pallet_moves(visit):
    page = visit("")
    for place in ("DOCK", "MILL", "DOCK"):
        expect(page.locator(f"[data-place^={place}] [data-carrier=TOMB-01]")).to_be_visible()


def test_a_machine_goes_down_and_the_plan_changes(site, visit):
    overview, plan = visit(""), visit("plan")
    planned = plan.locator("#loads [data-machine=MILL-A] .planned")
    expect(planned).not_to_have_text("0")
    revision = plan.locator("#summary").get_attribute("data-revision")
    site.bench("fault", device="MILL-A", state="down")
    expect(overview.locator("[data-device=MILL-A]")).to_contain_text("Down")
    expect(overview.locator("#alarms")).to_contain_text("MILL-A is down")
    expect(planned).to_have_text("0")
    assert int(plan.locator("#summary").get_attribute("data-revision")) > int(revision)
    site.bench("fault", device="MILL-A", state="up")
    expect(overview.locator("[data-device=MILL-A]")).to_have_attribute("data-state", "up")


def test_the_station_screen_names_the_parts_that_the_plant_puts_on(site, visit):
    page = visit("station?name=DOCK")
    serial = page.locator("[data-step='Put on'] .serials a").first.inner_text()
    site.daemon.wait_for(lambda: serial in site.truth()["parts"], f"{serial} to go on")
    site.daemon.wait_for(lambda: "Loading" in visit(f"story?name={serial}").inner_text(".panel"), "its story")


def test_an_orders_name_stays_text(site, visit):
    site.override(o.AddOrder(order=HOSTILE, part="cover", quantity=1, due=site.status()["day"], rush=False))
    for address in ("orders", "history", "story?name=%3Cscript%3Ewindow.hacked=1%3C/script%3E"):
        page = visit(address)
        expect(page.locator("main")).to_contain_text("<script>window.hacked=1</script>")
        assert page.evaluate("window.hacked") is None


def test_a_frozen_daemon_is_noticed(site, visit):
    page = visit("")
    os.kill(site.daemon.pid, signal.SIGSTOP)
    try:
        expect(page.locator("#banner")).to_contain_text("No connection to the controller")
    finally:
        os.kill(site.daemon.pid, signal.SIGCONT)
    expect(page.locator("#banner")).to_be_empty()


def test_the_page_recovers_after_a_restart(site, visit):
    page = visit("")
    site.daemon.kill()
    expect(page.locator("#banner")).to_contain_text("No connection to the controller")
    site.start_daemon(until="commanding")
    site.override(o.Pause())
    expect(page.locator("#status .mode")).to_have_text("Paused")
    expect(page.locator("#banner")).to_be_empty()
    site.override(o.Resume())
