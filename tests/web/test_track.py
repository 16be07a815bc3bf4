from playwright.sync_api import expect

from controller.cell import overrides as o
from controller.handshake import Health
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from tests.support.ports import free_port_block
from tests.web.served import serve


def test_the_overview_draws_each_vehicle_where_the_plant_has_it(tmp_path, browser):
    line = read_line(write_line(tmp_path, free_port_block()), ["transport.layout=loop.lif.json"])
    page, errors = browser.new_page(viewport={"width": 1600, "height": 900}), []
    page.on("pageerror", errors.append)
    with serve(line) as cell:
        plant = cell.rig.plant
        cell.run(20)
        cell.run(60, lambda view: view.vehicles["AGV-2"].node.startswith("E"))
        cell.call(plant.set_health, "AGV-2", Health.MANUAL)
        cell.call(cell.rig.override, o.CloseEdge(edge="E10-W10"))
        cell.run(0.5)
        page.goto(cell.url)
        for name in line.vehicles:
            pin = page.locator(".pin", has=page.locator(f'[data-device="{name}"]'))
            expect(pin).to_have_attribute("data-node", plant.devices[name].node)
            drawn = pin.bounding_box()
            node = page.locator(f'.node[title^="{plant.devices[name].node}"]').first.bounding_box()
            assert drawn["x"] < node["x"] < drawn["x"] + drawn["width"]
        expect(page.locator(".map .closed")).to_have_count(1)
        expect(page.locator(".floor > p")).to_contain_text("E10-W10 is closed.")
        page.close()
    assert not errors
