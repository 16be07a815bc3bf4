"""`Cell.ToolList`, and each machine's `Magazine.Life`."""

from operator import attrgetter

from controller.server.model.schema import FLAG, TENTHS, TEXT, TIME, Section, Variable, table

LIFE = table(
    "Life",
    "The cutters that wear.",
    attrgetter("cutters"),
    Variable("Cutters", TEXT, "The cutter.", "name"),
    Variable("LeftMinutes", TENTHS, "The cutting that it can still do."),
    Variable(
        "NewMinutes", TENTHS, "The life of a new one; 0 if it is not known.", lambda it: it.new_minutes or 0
    ),
    Variable("Reported", FLAG, "Whether that is the machine's word, and not the controller's count."),
)
TOOL_LIST = Section(
    lambda view, _: view.tool_list,
    [
        table(
            "ToolList",
            "The cutters that the tool room is to prepare, soonest first.",
            lambda requests: requests,
            Variable("Machines", TEXT, "The machine.", "machine"),
            Variable("Cutters", TEXT, "The cutter.", "cutter"),
            Variable("By", TIME, "When it should be at the machine; null for now."),
            Variable("Reasons", TEXT, "Why.", "why"),
        )
    ],
)
