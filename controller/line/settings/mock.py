"""The mock plant. The controller reads none of this."""

from pydantic import Field

from controller.line.settings.base import Port, Section


class MockSettings(Section):
    bench_port: Port = 4842
    """Where `cellctl bench` reaches the running mock, on 127.0.0.1."""
    seed: int = 1
    """Seeds the mock's random draws."""
    reject_rate: float = Field(default=0.0, ge=0, le=1)
    """The chance that an inspected part fails."""
