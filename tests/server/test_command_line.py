"""`cellctl status`, `override` and `orders`, with no certificate chores on the daemon's own host."""

import asyncio
import re
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
from pydantic.alias_generators import to_snake

from controller.cell.overrides import OVERRIDES
from controller.server.client import Connection
from controller.server.security.certificates import Certificates
from tests.support.commands import run


@pytest.fixture
def cellctl(shop):
    async def cellctl(*arguments, **options):
        return await asyncio.to_thread(run, *arguments, "--config", shop.config, **options)

    return cellctl


def test_every_override_has_a_command():
    offered = run("override", "--help").out + re.sub(r"│ (\w+) ", r"│ \1-order ", run("orders", "--help").out)
    offered += run("reload", "--help").out
    for name in OVERRIDES:
        assert to_snake(name).replace("_", "-").replace("orders", "order") in offered


async def test_an_override_stands_is_listed_and_can_be_cleared(shop, cellctl):
    assert (
        "for about 240 min"
        in (await cellctl("override", "set-machine-down", "MILL-A", "--expected-minutes", 240)).out
    )
    assert "set down by" in (await cellctl("status", "--carriers")).out
    [standing] = (await cellctl("override", "list", "--json")).json["standing_overrides"]
    assert standing["who"].endswith("(local)")
    await cellctl("override", "clear-override", standing["id"])
    assert (await cellctl("status", "--json")).json["machines"]["MILL-A"]["state"] == "up"


async def test_a_refusal_is_exit_code_1_and_bad_input_is_2(cellctl):
    assert "Did you mean PLATE-0" in (await cellctl("override", "hold-carrier", "PLATE-1", expect=1)).err
    assert "2027-01-31" in (await cellctl("orders", "add", "A", "cover", 5, "tomorrow", expect=2)).err


async def test_an_orders_file_is_imported_whole_or_not_at_all(cellctl, tmp_path):
    async def book():
        return {
            each["order"]: each["quantity"]
            for each in (await cellctl("orders", "list", "--json")).json["orders"]
        }

    (file := tmp_path / "orders.csv").write_text(
        "Week 2\n\nOrder;Part;Quantity;Due\nA;Cover;5;13.01.2027\nB;housing;7;14.01.2027\n"
    )
    for _ in range(2):
        await cellctl("orders", "import", file)
    assert await book() == {"A": 5, "B": 7}
    file.write_text("order,part,quantity,due\nC,cover,1,2027-01-13\nA,cover,6,2027-01-13\n")
    told = (await cellctl("orders", "import", file, "--dry-run", "--json")).json
    assert told["changes"] == [
        "Added C: 1 of part cover, due 2027-01-13.",
        "Changed A: quantity from 5 to 6.",
    ]
    assert await book() == {"A": 5, "B": 7}
    assert (await cellctl("orders", "import", file)).out.splitlines() == [
        *told["changes"],
        "Orders imported: 1 added, 1 changed.",
    ]
    await cellctl("orders", "change", "A/cover", "--quantity", 8)
    await cellctl("orders", "cancel", "B")
    assert await book() == {"A": 8, "C": 1}
    file.write_text("order,part,quantity,due\nD,cover,1,2027-01-13\nE,lid,6,2027-01-13\n")
    assert "row 3" in (await cellctl("orders", "import", file, expect=2)).err
    assert await book() == {"A": 8, "C": 1}


async def test_a_release_day_and_a_priority_are_kept_until_they_are_changed(cellctl, tmp_path):
    async def book():
        listed = (await cellctl("orders", "list", "--json")).json["orders"]
        return {each["order"]: (each["release"], each["priority"]) for each in listed}

    (file := tmp_path / "orders.csv").write_text(
        "order,part,quantity,due,release,priority\nA,cover,5,2027-01-20,2027-01-13,0\nB,cover,5,2027-01-20,,\n"
    )
    await cellctl("orders", "import", file)
    await cellctl("orders", "add", "C", "cover", 5, "2027-01-20", "--priority", 7)
    await cellctl("orders", "change", "A", "--quantity", 6)
    assert await book() == {"A": ("2027-01-13", 0), "B": (None, None), "C": (None, 7)}
    assert "2027-01-13" in (await cellctl("orders", "list")).out
    await cellctl("orders", "change", "A", "--release", "", "--priority", 2)
    assert (await book())["A"] == (None, 2)


async def test_status_reads_a_daemon_that_has_only_the_released_nodes(shop, cellctl, monkeypatch):
    surface = (Path(__file__).parents[1] / "release/ee19ede/surface/daemon.txt").read_text()
    released, name_node = (
        set(re.findall(r"^opcua (Cell\S+) is under", surface, re.MULTILINE)),
        Connection._node,
    )
    await cellctl("orders", "add", "A", "cover", 5, "2027-01-20")
    shop.port.run(200)
    whole = (await cellctl("status", "--json")).json

    def as_released(self, path):
        return name_node(
            self,
            path
            if any(fnmatchcase(path, it) and path.count(".") == it.count(".") for it in released)
            else "Nowhere",
        )

    monkeypatch.setattr(Connection, "_node", as_released)
    older = (await cellctl("status", "--json")).json
    assert (older["awaited_plan"], older["night"], older["faces"]["PLATE-01"]) == (None, None, [])
    for key in ("carriers", "serials", "parts", "orders"):
        assert older[key] == whole[key]
    assert whole["serials"]["TOMB-01"][0] in (await cellctl("status", "--carriers")).out
    assert "2027-01-20" in (await cellctl("orders", "list")).out


def test_with_no_daemon_status_says_so(lay_out):
    assert "Is `cellctl run` running" in run("status", "--config", lay_out().config, expect=1).err


async def test_another_cells_daemon_on_the_port_is_not_taken_for_a_dead_one(shop, cellctl):
    certificates = Certificates(shop.line)
    certificates.local_path.unlink()
    certificates.ensure_local()
    assert "another cell's daemon" in (await cellctl("override", "pause", expect=1)).err
    certificates.server_path.write_bytes((shop.keys / "stranger.der").read_bytes())
    assert "another cell's daemon" in (await cellctl("override", "pause", expect=1)).err
