"""Fixtures and guards for every test."""

import asyncio
import inspect
import os

import pytest

from controller.line.reader import bundled, read_line

# The parser of the PLC blocks brings lxml, which openpyxl would use here but not where cellctl is installed.
os.environ["OPENPYXL_LXML"] = "False"

# Long enough for a task that has been cancelled, but not awaited, to unwind on a loaded machine.
UNWIND_SECONDS = 2


@pytest.fixture
def reference():
    return read_line(bundled("reference"))


@pytest.fixture
def small():
    return read_line(bundled("small"))


@pytest.fixture
async def no_leaked_tasks():
    """Set up before the test's other fixtures, so that it looks after they have been torn down."""
    before = asyncio.all_tasks()
    yield
    leaked = asyncio.all_tasks() - before - {asyncio.current_task()}
    if leaked:
        _, leaked = await asyncio.wait(leaked, timeout=UNWIND_SECONDS)
    assert not leaked, f"the test left tasks running: {leaked}"


@pytest.fixture(autouse=True)
def _guard_async_tests(request):
    if inspect.iscoroutinefunction(request.function):
        request.getfixturevalue("no_leaked_tasks")
