"""`Cell.Checklist`."""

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
