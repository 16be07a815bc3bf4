"""The virtual rig with a real journal, written as the daemon writes it."""

from simulator_plc.virtual.rig import Rig


class JournalledRig(Rig):
    def __init__(self, journal, **options):
        super().__init__(journal.cell.line, **options)
        self.use(journal)

    def use(self, journal):
        """As at a daemon's start."""
        self.journal, self.cell = journal, journal.cell
        self.connect()

    def carry_out(self, events):
        self.journal.write(events, self.cell.take_history())
        self.journal.tidy()
        super().carry_out(events)
