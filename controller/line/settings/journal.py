"""How much the journal keeps."""

from pydantic import PositiveInt

from controller.line.settings.base import Section


class JournalSettings(Section):
    keep_events_days: PositiveInt = 14
    """Raw events older than this are pruned. Part histories stay."""
