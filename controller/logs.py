"""Logging, always on standard error: readable on a terminal, JSON otherwise, with its level for journald."""

import logging
import os
import sys
from typing import TextIO

import structlog
from structlog.typing import Processor

_SYSLOG_PRIORITY = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class _Handler(logging.StreamHandler[TextIO]):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self._to_journald = _is_journald(stream)

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        return f"<{_SYSLOG_PRIORITY.get(record.levelno, 2)}>{text}" if self._to_journald else text

    def handleError(self, record: logging.LogRecord) -> None:
        """A log that cannot be written, as on a full disk, must not stop the cell."""


def _is_journald(stream: TextIO) -> bool:
    """The variable is inherited, so it counts only if it names this very stream."""
    try:
        found = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{found.st_dev}:{found.st_ino}"


def configure_logging(level: int = logging.INFO, stream: TextIO | None = None) -> None:
    """Libraries' logs and Python's warnings take the same form as our own."""
    stream = stream or sys.stderr
    stamp: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper(fmt="iso")]
    renderer: Processor = structlog.processors.JSONRenderer(default=str)
    if stream.isatty():
        # Not the rich kind of traceback, which shows local variables, and so perhaps a password.
        renderer = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    formatter = structlog.stdlib.ProcessorFormatter
    handler = _Handler(stream)
    handler.setFormatter(
        formatter(
            foreign_pre_chain=[*stamp, structlog.stdlib.add_logger_name],
            processors=[formatter.remove_processors_meta, structlog.processors.format_exc_info, renderer],
        )
    )
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # It logs every error that it also raises, and those are told where they are caught.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    own = logging.getLogger("cellctl")
    own.setLevel(level)
    structlog.configure(
        processors=[*stamp, formatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: own,
    )
