"""`cellctl fixtures` settles its answer by simulation."""

from controller.line.reader import bundled
from tests.support.commands import run

DAY = "--date", "2027-01-11"


def test_the_reference_line_is_short_of_nothing_whatever_the_model_says():
    found = run("fixtures", *DAY, "--runs", 1, "--json").json
    assert (found["short"], found["simulated"]["owned"]["late_parts"]) == ([], 0)
    assert found["estimated_short"]
    assert not found["simulated"]["is_complete"]


def test_a_pallet_type_that_is_short_is_named_with_a_count_that_simulate_confirms(tmp_path):
    (book := tmp_path / "orders.csv").write_text(
        "order,part,quantity,due\nA,P105,11,2027-01-14\nB,P103,2,2027-01-14"
    )
    counts = {"TOMB": 2, "ANGLE": 1, "PLATE": 2}

    def cell(counts):
        settings = (word for name, n in counts.items() for word in ("--set", f"pallets.{name}.count={n}"))
        return "--config", bundled("job-shop"), "--orders", book, *settings

    def orders_late(counts):
        return run("simulate", *cell(counts), "--start", DAY[1], "--days", 4, "--json").json["orders_late"]

    found = run("fixtures", *cell(counts), *DAY, "--json").json
    assert (found["short"], found["simulated"]["fewest"]["counts"]) == (
        ["PLATE"],
        {"TOMB": 1, "ANGLE": 1, "PLATE": 3},
    )
    assert (orders_late(counts), orders_late(found["simulated"]["fewest"]["counts"])) == (1, 0)


def test_demand_that_no_count_meets_is_not_put_down_to_the_fixtures():
    out = " ".join(run("fixtures", "--config", bundled("small"), *DAY, "--set", "demand.scale=3").out.split())
    assert "The cell's 6 do not meet the demand. Nor would half as many again" in out
