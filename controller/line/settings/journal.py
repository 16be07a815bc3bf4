"""How much the journal keeps."""

from pydantic import Field

from controller.line.settings.base import Section


class JournalSettings(Section):
    keep_events_days: int = Field(default=14, ge=1, le=100_000)
    """Raw events older than this are pruned. Part histories stay."""
    keep_moves_days: int = Field(default=400, ge=1, le=100_000)
    """The record of vehicles' moves is pruned after this long."""
    snapshot_events: int = Field(default=2000, ge=10, le=100_000)
    """A snapshot is taken after this many events, so a start replays about this many at most."""
