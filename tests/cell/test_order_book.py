"""The order book, as a planner meets it: exports that overlap, cancellations, and what counts as late."""

from datetime import date, timedelta

import pytest

from controller.cell import overrides as o
from controller.cell.events import Overridden
from controller.cell.history import DayResult
from controller.line.sheets import read_orders
from tests.support.planning import MONDAY, line_of
from tests.support.rough_rig import RoughRig

DAY = 1440


class Office(RoughRig):
    """The small line with no standing demand, and a planner who sends it files."""

    def __init__(self, directory, *settings):
        super().__init__(line_of("demand.scale=0", *settings, name="small"))
        self.file, self.history = directory / "orders.csv", []
        self.on_history = self.history.extend
        self.run(1)

    def export(self, *rows, **options):
        self.file.write_text("\n".join(["order,part,quantity,due", *rows]))
        return self.override(o.ImportOrders(orders=tuple(read_orders(self.file)), **options))

    def add(self, order, quantity, due, part="cover"):
        return self.override(o.AddOrder(order=order, part=part, quantity=quantity, due=due, rush=False))

    def book(self):
        return {each.id: (each.quantity, each.due.day) for each in self.view().orders}

    def due_and_late(self):
        days = [each for each in self.history if isinstance(each, DayResult)]
        assert sum(each.late for each in days) == sum(part.late for part in self.view().parts.values())
        return sum(each.due for each in days), sum(each.late for each in days)

    def stop_for(self, minutes):
        self.kill()
        self.run(minutes)
        self.start()
        self.run(1)


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


HOUSINGS, COVERS = "SO-1,housing,100,2027-01-11", "SO-1,cover,40,2027-01-11"


def test_a_second_export_with_a_further_part_doubles_nothing(office):
    office.export(HOUSINGS)
    assert office.export(HOUSINGS, COVERS).splitlines() == [
        "Orders imported: 1 added, 1 unchanged.",
        "Added SO-1/cover: 40 of part cover, due 2027-01-11.",
    ]
    assert office.book() == {"SO-1": (100, 11), "SO-1/cover": (40, 11)}


def test_an_export_updates_the_lines_that_it_names_and_leaves_the_rest(office):
    office.export(HOUSINGS, COVERS, "SO-2,cover,1,2027-01-20")
    answer = office.export("SO-1,housing,90,2027-01-12")
    assert "Changed SO-1/housing: quantity from 100 to 90, due from 2027-01-11 to 2027-01-12." in answer
    assert office.book() == {"SO-1/housing": (90, 12), "SO-1/cover": (40, 11), "SO-2": (1, 20)}


def test_an_order_that_comes_one_part_at_a_time_keeps_both(office):
    office.export(HOUSINGS)
    office.export(COVERS)
    assert office.book() == {"SO-1": (100, 11), "SO-1/cover": (40, 11)}


def test_several_dates_are_deliveries_of_one_line(office):
    office.export("A,cover,7,2027-01-18", "A,cover,5,2027-01-11")
    assert office.book() == {"A/cover": (5, 11), "A/cover#2": (7, 18)}
    office.export("A,cover,2,2027-01-08", "A,cover,5,2027-01-11", "A,cover,7,2027-01-25")
    assert office.book() == {"A/cover#3": (2, 8), "A/cover": (5, 11), "A/cover#2": (7, 25)}
    assert "1 cancelled" in office.export("A,cover,5,2027-01-11", "A,cover,7,2027-01-25")
    assert office.book() == {"A/cover": (5, 11), "A/cover#2": (7, 25)}


def test_a_priority_that_is_no_whole_number_is_warned_of(tmp_path, caplog):
    (file := tmp_path / "orders.csv").write_text(
        "order,part,quantity,due,priority\nA,cover,1,2027-01-04,1.5\n"
    )
    assert read_orders(file)[0].priority is None
    assert "row 2: priority" in caplog.text


def test_the_limit_on_a_lines_deliveries_is_named(office):
    with pytest.raises(o.RefusedError, match="over 500 dates for part cover"):
        office.export(*(f"A,cover,1,{MONDAY + timedelta(days)}" for days in range(501)))


def test_a_dry_run_tells_the_same_and_changes_nothing(office):
    office.export(HOUSINGS)
    rows, before = ("SO-1,housing,90,2027-01-11", COVERS), (office.view(), office.journalled)
    told = office.export(*rows, dry_run=True).splitlines()
    assert (office.view(), office.journalled) == before
    assert told[0] == "A dry run, which booked nothing: 1 added, 1 changed."
    assert told[1:] == office.export(*rows).splitlines()[1:]


def test_a_number_that_has_lost_its_zeros_is_warned_of(office):
    assert "Warning" not in office.export("000123,cover,5,2027-01-11", "1230,cover,5,2027-01-11")
    assert "Warning: 123 and 000123 count as two orders" in office.export("123,cover,5,2027-01-11")
    assert "Warning: 07 and 7 count" in office.export("7,cover,5,2027-01-11", "07,cover,5,2027-01-11")


@pytest.mark.parametrize("id", ["SO-1/housing", "SO-1"])
def test_a_line_answers_to_either_form_of_its_id(office, id):
    office.export(HOUSINGS)
    office.export(HOUSINGS, COVERS)
    assert "Still open: SO-1/cover" in office.override(o.CancelOrder(order=id))
    with pytest.raises(o.RefusedError, match="closed"):
        office.override(o.CancelOrder(order=id))
    assert office.book() == {"SO-1/cover": (40, 11)}


def test_a_number_that_fits_two_lines_cancels_neither(office):
    office.export(HOUSINGS, COVERS)
    with pytest.raises(o.RefusedError, match="SO-1/housing or SO-1/cover"):
        office.override(o.CancelOrder(order="SO-1"))


def as_released(office, name, **arguments):
    """An event as the first release journalled it."""
    office.carry_out(office.cell.step(office.now, [Overridden(office.now, "planner", name, arguments)]))


def test_a_book_that_the_first_release_doubled_replays_as_it_was_and_an_import_mends_it(office):
    for id in ("SO-1", "SO-1/housing"):
        order = {"id": id, "part": "housing", "quantity": 100, "due": "2027-01-11", "rush": False}
        as_released(office, "ImportOrders", orders=[order])
    office.stop_for(1)
    assert office.book() == {"SO-1": (100, 11), "SO-1/housing": (100, 11)}
    assert "1 cancelled" in office.export(HOUSINGS)
    assert office.book() == {"SO-1": (100, 11)}


@pytest.mark.parametrize("due", [date.max, date.min])
def test_an_impossible_date_is_refused_and_a_journal_that_holds_one_starts(office, due):
    with pytest.raises(o.RefusedError, match="1970 to 2999"):
        office.add("X", 1, due)
    for id in "XY":
        as_released(office, "AddOrder", order=id, part="cover", quantity=1, due=str(due), rush=False)
    as_released(office, "CancelOrder", order="X")
    office.stop_for(2 * DAY)
    office.run(DAY)
    assert office.view().day == MONDAY + timedelta(3)


@pytest.mark.parametrize("by_import", [False, True])
def test_an_order_that_is_cancelled_and_sent_again_is_made(office, by_import):
    office.override(o.Pause())
    office.add("A", 8, MONDAY)
    office.override(o.CancelOrder(order="A"))
    office.export("A,cover,8,2027-01-04") if by_import else office.add("A", 8, MONDAY)
    office.override(o.Resume())
    office.run(DAY)
    assert (office.good()["cover"], office.book(), office.due_and_late()) == (8, {}, (8, 0))
    assert "closed already (8 of 8 delivered)" in office.add("A", 8, MONDAY)


def test_an_overdue_order_in_every_export_is_made_once_and_is_late_once(office):
    for days_to_next_export in (1, 1, 1, 1, 1, 80, 80, 1):
        office.export(f"A,cover,8,{MONDAY - timedelta(100)}")
        office.run(DAY)
        office.stop_for((days_to_next_export - 1) * DAY)
    assert (office.good()["cover"], office.due_and_late()) == (8, (8, 8))


def test_what_was_sent_elsewhere_is_not_booked_again(tmp_path):
    office = Office(tmp_path, "demand.shortfall='elsewhere'")
    office.override(o.Pause())
    office.export("A,cover,8,2027-01-04")
    office.run(DAY)
    assert "the rest made elsewhere" in office.export("A,cover,8,2027-01-04")
    assert office.book() == {}


@pytest.mark.parametrize("days_stopped", [4, 30])
def test_an_order_that_falls_due_while_the_daemon_is_stopped_is_due_and_late(office, days_stopped):
    office.override(o.Pause())
    office.override(o.CorrectStock(part="cover", quantity=3))
    office.add("A", 8, MONDAY + timedelta(2))
    office.stop_for(days_stopped * DAY)
    office.run(2 * DAY)
    assert office.due_and_late() == (8, 5)


def test_an_order_stays_open_until_it_is_delivered_and_what_was_missing_is_late(office):
    office.override(o.Pause())
    office.override(o.CorrectStock(part="cover", quantity=3))
    office.add("A", 11, MONDAY)
    office.run(2 * DAY)
    assert [(each.id, each.delivered) for each in office.view().orders] == [("A", 3)]
    assert office.due_and_late() == (11, 8)
    with pytest.raises(o.RefusedError, match="3 of part cover have been delivered"):
        office.export("A,cover,2,2027-01-04")
    assert "Warning: A has had 3 of its 8" in office.export("A,cover,8,2027-01-04", dry_run=True)
    office.override(o.Resume())
    office.run(DAY)
    assert (office.good()["cover"], office.book(), office.due_and_late()) == (8, {}, (11, 8))


def test_standing_demand_that_is_not_met_is_late(tmp_path):
    office = Office(tmp_path, "demand.scale=1")
    office.override(o.Pause())
    office.run(DAY)
    assert office.due_and_late() == (48 + 80, 48 + 80)
