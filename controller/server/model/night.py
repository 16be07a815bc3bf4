"""`Cell.Night`: when people are there, and how far the loaded work will carry the machines without them."""

from operator import itemgetter

from controller.cell.views import NextLoad
from controller.server.model.schema import (
    COUNT,
    TEXT,
    TIME,
    WHOLE,
    Group,
    Section,
    Variable,
    optional,
    table,
)


def _parts(load: NextLoad) -> str:
    return ", ".join(f"{each.quantity} of {each.part} (setup {each.setup})" for each in load.parts)


_MEMBERS: list[Variable | Group] = [
    *optional(
        lambda night: night,
        Variable("PeopleLeave", TIME, "When the night begins; null once it has."),
        Variable("PeopleBack", TIME, "When it ends; null if people are always there."),
        Variable(
            "AwayUntil", TIME, "When people are next there, after a night or a break; null while they are."
        ),
        Variable("LoadedMinutes", WHOLE, "The machine work that is on the pallets, or going on them."),
    ),
    table(
        "Machines",
        "What each machine will do if nothing more is loaded.",
        lambda night: night.machines.items() if night else (),
        Variable("Names", TEXT, "The machine.", itemgetter(0)),
        Variable(
            "RunsUntil", TIME, "When its last cycle ends; null if it is out.", lambda row: row[1].runs_until
        ),
        Variable(
            "IdleMinutes",
            WHOLE,
            "Of the unstaffed time still to come.",
            lambda row: row[1].idle_minutes,
        ),
    ),
    table(
        "WorthLoading",
        "While a machine would run dry: the next load of each pallet type that the shift has time for.",
        lambda night: night.worth_loading if night else (),
        Variable("Pallets", TEXT, "The pallet.", "pallet"),
        Variable("PalletsFree", COUNT, "How many of its type wait for a station."),
        Variable("Parts", TEXT, "What would go on it, in words.", _parts),
        Variable("LoadMinutes", WHOLE, "How long the visit would take."),
        Variable("MachineMinutes", WHOLE, "The machine work that it would add."),
    ),
]
NIGHT = Section(
    lambda view, _: view.night,
    [Group("Night", "The day's longest unstaffed stretch. Empty if people are always there.", _MEMBERS)],
)
