"""`Cell.Checklist` and `Cell.OnRacks`, for whoever compares the records with the floor."""

from operator import itemgetter

from controller.server.model.schema import FLAG, TEXT, Section, Variable, table

CHECKLIST = Section(
    lambda view, _: view.checklist,
    [
        table(
            "Checklist",
            "After a restore of the journal, what must still be checked before the line can resume.",
            lambda items: items,
            Variable("Ids", TEXT, "What ConfirmRecords takes.", "id"),
            Variable("Texts", TEXT, "What the records say, or what to do.", "text"),
            Variable("CanConfirm", FLAG, "False for one that goes only when it has been put right."),
        )
    ],
)
ON_RACKS = Section(
    lambda view, _: view.racks,
    [
        table(
            "OnRacks",
            "Every part that waits on a rack, be that of the present routing or of an earlier one.",
            lambda racks: [(rack, serial) for rack, serials in racks.items() for serial in serials],
            Variable("Racks", TEXT, "The rack, as commands name it.", itemgetter(0)),
            Variable("Serials", TEXT, "The part's serial number.", itemgetter(1)),
        )
    ],
)
