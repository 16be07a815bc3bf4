"""How well the cell runs the reference line: every figure of docs/results.md. It takes about half an hour."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from benchmarks.tables import print_table
from controller.line.reader import read_line

MONTH = ("simulate", "--days", "30", "--warmup-days", "7")
AT_THE_LIMIT = ("--demand-scale", "1.436", "--set", "manual_station.benches=2")
FAILING = ("--mtbf-hours", "100", "--mttr-hours", "8", "--seeds", "5")
LOADINGS = ("--loading", "resilient", "--loading", "paper", "--loading", "fixed")
RULES = ("--dispatch", "six-level", "--dispatch", "fifo")


def cellctl(*arguments):
    command = [sys.executable, "-m", "controller.cli", *arguments, "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _estimate(it, form=".3f"):
    return f"{it['mean']:{form}}" + (
        "" if it["half_width"] is None else f" ± {it['half_width']:{form.lstrip('+')}}"
    )


def _policies(case, *arguments):
    for policy in cellctl(*MONTH, *arguments)["policies"]:
        estimates, bound = policy["estimates"], policy["outcomes"][0]["bound"]
        yield (
            case,
            policy["name"],
            _estimate(estimates["demand_multiple"]),
            _estimate(policy["gain"], "+.3f"),
            f"{bound['multiple']:.3f} ({bound['limit']})",
            _estimate(estimates["cutter_changes"], ".0f"),
            policy["interlock_violations"],
        )


def average_demand():
    def row(down):
        it = cellctl(*MONTH, *(("--down", down) if down else ()))
        ahead = max(part["most_days_ahead"] for part in it["parts"].values())
        return (
            down or "none",
            it["late_parts"],
            it["cutter_changes"],
            f"{ahead:.2f}",
            it["interlock_violations"],
        )

    with ThreadPoolExecutor(2) as two:
        print_table(
            ("Down", "Late", "Cutter changes", "Most days ahead", "Violations"),
            two.map(row, ["", *read_line().machines]),
        )


def _compare(*cases):
    headings = (
        "Case",
        "Policy",
        "Demand multiple",
        "Against the first",
        "Bound",
        "Cutter changes",
        "Violations",
    )
    print_table(headings, (row for case in cases for row in _policies(*case)))


def loadings():
    one_bench = ("one bench", "--demand-scale", "1.436", *LOADINGS)
    _compare(one_bench, ("all up", *AT_THE_LIMIT, *LOADINGS), ("failing", *AT_THE_LIMIT, *FAILING, *LOADINGS))


def transport():
    def row(name, *arguments):
        it = cellctl(*MONTH, *arguments)
        return name, f"{it['demand_multiple']:.3f}", it["late_parts"], it["interlock_violations"]

    cases = [
        (name, *AT_THE_LIMIT, "--set", f"transport.layout={name}.lif.json") for name in ("loop", "aisle")
    ]
    cases.append(("30 stands, average demand", "--set", "transport.stands=30"))
    print_table(("Case", "Demand multiple", "Late", "Violations"), (row(*each) for each in cases))


def share_weight():
    _compare(
        (
            "all up",
            *AT_THE_LIMIT,
            *(w for days in (0, 0.25, 4) for w in ("--versus", f"dispatch.share_weight_days={days}")),
        )
    )


def _visits_of(minutes):
    settings = (word for n in range(1, 5) for word in ("--set", f"stations.LUL-{n}.visit_minutes={minutes}"))
    return f"{minutes} min visits", *AT_THE_LIMIT, *FAILING, *settings, *RULES


def rules():
    _compare(*map(_visits_of, (5, 18)))


def queueing_model():
    """The model has every pallet going round as fast as it can, so the simulated demand is without limit."""
    rows = []
    for loading in ("fixed", "resilient"):
        settings = ("--loading", loading, "--set", "manual_station.benches=2")
        model = cellctl("fixtures", "--runs", "0", *settings, "--date", "2027-01-11")
        simulated = cellctl(*MONTH, *settings, "--demand-scale", "3")
        for name, part in read_line().parts.items():
            predicted = min(
                model["owned"]["trips"][each] / model["trips_needed"][each] for each in part.route[::2]
            )
            found = simulated["parts"][name]["multiple"]
            rows.append((loading, name, f"{predicted:.2f}", f"{found:.2f}", f"{predicted / found - 1:+.0%}"))
    print_table(("Loading", "Part", "Model", "Simulation", "Error"), rows)


if __name__ == "__main__":
    for each in (average_demand, loadings, transport, share_weight, rules, queueing_model):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
