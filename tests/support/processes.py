"""Real `cellctl` processes. None outlives the process that started it, even if that is killed."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

from controller.cli.commissioning.child_process import COMMAND

PATIENCE_SECONDS = 120


def cellctl(*arguments, expect=0, **options):
    """Runs a command to its end. Returns the `CompletedProcess`, with text output."""
    command = [sys.executable, "-m", "controller.cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options)
    assert done.returncode == expect, f"{arguments} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
    return done


def wait_for(condition, what, seconds=PATIENCE_SECONDS, pause_seconds=0.1):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(pause_seconds)
    return value


class Process:
    """A command that keeps running, with all of its output in the file `log`."""

    def __init__(self, arguments, log, *, command=COMMAND, env=None):
        self.log = log
        with log.open("wb") as output:
            self._child = subprocess.Popen(
                [*command, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=os.environ | (env or {}),
                start_new_session=True,
            )
        self.pid = self._child.pid

    @property
    def exit_code(self):
        """None while it runs."""
        return self._child.poll()

    def output(self):
        return self.log.read_text(errors="replace")

    def logged(self, event):
        """Its JSON log's entries for that event."""
        entries = []
        for text in self.output().splitlines():
            with contextlib.suppress(ValueError):
                entries.append(json.loads(text))
        return [entry for entry in entries if isinstance(entry, dict) and entry.get("event") == event]

    def wait_for(self, condition, what, **options):
        """Fails at once, with the end of the output, if the process ends first."""

        def alive_and_so():
            ended = self.exit_code is not None
            value = condition()
            assert value or not ended, f"ended with {self.exit_code} before {what}:\n{self.output()[-4000:]}"
            return value

        return wait_for(alive_and_so, f"{what} (see {self.log})", **options)

    def wait_for_log(self, event):
        return self.wait_for(lambda: self.logged(event), f"'{event}' in the log", pause_seconds=0.05)[0]

    def wait(self):
        """Returns the exit code."""
        try:
            return self._child.wait(PATIENCE_SECONDS)
        finally:
            self._child.kill()
            self._child.stdin.close()

    def stop(self, number=signal.SIGTERM):
        """Returns the exit code."""
        self._child.send_signal(number)
        return self.wait()

    def kill(self):
        return self.stop(signal.SIGKILL)
