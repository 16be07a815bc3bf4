"""How much the journal keeps, and its backups."""

from pathlib import Path

from pydantic import Field, field_validator

from controller.line.settings.base import Section


class JournalSettings(Section):
    keep_events_days: int = Field(default=14, ge=1, le=100_000)
    """Raw events older than this are pruned. Part histories stay."""
    keep_moves_days: int = Field(default=400, ge=1, le=100_000)
    """The record of vehicles' moves is pruned after this long."""
    snapshot_events: int = Field(default=2000, ge=10, le=100_000)
    """A snapshot is taken after this many events, so a start replays about this many at most."""
    backup_dir: Path | None = None
    """The directory for routine backups, absolute or relative to `state_dir`. Left out, none are expected."""
    backup_overdue_hours: float = Field(default=3, gt=0, le=10_000)
    """The `backup` alarm stands while the latest routine backup is older than this, in real time."""
    keep_hourly_backups: int = Field(default=24, ge=1, le=10_000)
    """The last backup of each hour is kept, for this many hours."""
    keep_daily_backups: int = Field(default=14, ge=0, le=10_000)
    """The last backup of each day is kept, for this many days."""
    keep_monthly_backups: int = Field(default=6, ge=0, le=10_000)
    """The last backup of each month is kept, for this many months."""

    @field_validator("backup_dir")
    @classmethod
    def _is_usable(cls, path: Path | None) -> Path | None:
        if "\0" in str(path):
            raise ValueError("is not a usable path. Name a directory")
        return path
