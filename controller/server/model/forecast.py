"""`Cell.Forecast`: when orders will be done, and when machines will run out of work."""

from operator import itemgetter

from controller.server.model.schema import (
    COUNT,
    FLAG,
    TEXT,
    TEXTS,
    TIME,
    Group,
    Section,
    Variable,
    optional,
    table,
)

_FINISH = [
    Variable("Finish", TIME, "When its last part will come off; null if that is past the horizon."),
    Variable("Late", FLAG, "Whether that is after its day."),
    Variable("Why", TEXT, "What holds it up most."),
]
_MEMBERS: list[Variable | Group] = [
    *optional(
        lambda forecast: forecast,
        Variable("MadeAt", TIME, "The plant time from which it was run; null until there is one."),
        Variable("Horizon", TIME, "How far it was run."),
        Variable("Assumptions", TEXTS, "What it takes for granted where nobody knows."),
    ),
    table(
        "Orders",
        "The open orders that are finished or due by the horizon.",
        lambda forecast: forecast.in_sight if forecast else (),
        Variable("Ids", TEXT, "The order.", "order"),
        *_FINISH,
    ),
    table(
        "Standing",
        "Each day's standing demand for each part.",
        lambda forecast: forecast.standing if forecast else (),
        Variable("Parts", TEXT, "The part type.", "part"),
        Variable("Days", TEXT, "The production day.", "day"),
        Variable("Quantities", COUNT, "The parts wanted.", "quantity"),
        Variable("MadeInTime", COUNT, "Those of them that will be made by the day's end.", "by_deadline"),
        *_FINISH,
    ),
    table(
        "Machines",
        "When each machine will first have no work for an hour.",
        lambda forecast: forecast.runs_dry.items() if forecast else (),
        Variable("Names", TEXT, "The machine.", itemgetter(0)),
        Variable("RunsDry", TIME, "Null if not before the horizon.", itemgetter(1)),
    ),
]
FORECAST = Section(lambda view, _: view.forecast, [Group("Forecast", "The coming days.", _MEMBERS)])
