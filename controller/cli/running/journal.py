"""`cellctl journal`: verify, back up, restore and export."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.common import AsJson, Config
from controller.cli.output.listing import print_result
from controller.journal import archive
from controller.journal.backups import make_routine_backup
from controller.journal.schema import journal_path
from controller.line.reader import read_line

journal = typer.Typer(
    help="""Look after the journal. All but restore work while the daemon runs.

    Example: cellctl journal backup tonight.sqlite --config cell.toml
    """
)


def _holds(summary: archive.Summary) -> str:
    return f"It holds {summary.events:,} events and {summary.activities:,} activities."


@journal.command()
def verify(
    config: Config,
    file: Annotated[Path | None, typer.Argument(help="A backup. Default: the line's own journal.")] = None,
    as_json: AsJson = False,
) -> None:
    """Read all of a journal, check every checksum, and replay one snapshot to the next.

    Example: cellctl journal verify --config cell.toml
    """
    path = file or journal_path(read_line(config).state_dir)
    summary = archive.verify(path)
    stop = "" if summary.events_after_snapshot else " No event is waiting to be replayed."
    print_result(f"{path} is sound. {_holds(summary)}{stop}", as_json=as_json, **asdict(summary))


@journal.command()
def backup(
    config: Config,
    file: Annotated[
        Path | None,
        typer.Argument(help="The new file. Default: one in journal.backup_dir, which is then thinned out."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy one moment of the journal to a single file, and verify the copy.

    Example: cellctl journal backup tonight.sqlite --config cell.toml
    """
    line = read_line(config)
    if file:
        summary, removed = archive.back_up(journal_path(line.state_dir), file), []
    else:
        made = make_routine_backup(line, datetime.now(UTC))
        file, summary, removed = made.file, made.summary, made.removed
    thinned = f" Older backups removed: {len(removed)}." if removed else ""
    text = f"Wrote {file}. {_holds(summary)}{thinned}"
    print_result(text, as_json=as_json, file=file, removed=removed, **asdict(summary))


@journal.command()
def restore(
    file: Annotated[Path, typer.Argument(help="The backup.")], config: Config, as_json: AsJson = False
) -> None:
    """Put a backup in place of the journal, which is kept. The cell then starts paused.

    Example: cellctl journal restore tonight.sqlite --config cell.toml
    """
    summary, aside = archive.restore(read_line(config), file)
    kept = f" The journal before it is in {aside}." if aside else ""
    advice = "The cell will start paused. Work through `cellctl checklist` before you resume."
    print_result(f"Restored {file}.{kept} {advice}", as_json=as_json, replaced=aside, **asdict(summary))


@journal.command()
def export(
    config: Config,
    what: Annotated[
        Literal["events", "activities", "notes", "days"], typer.Argument(help="The records to print.")
    ] = "events",
) -> None:
    """Print records as JSON, one to a line, oldest first.

    Example: cellctl journal export activities --config cell.toml > activities.jsonl
    """
    for record in archive.export(journal_path(read_line(config).state_dir), what):
        print(json.dumps(record, default=str))
