"""`cellctl` commands, run inside the test's own process."""

import contextlib
import io
import json
from dataclasses import dataclass

from controller.cli.main import main


@dataclass
class Ran:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments, expect=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(each) for each in arguments])
        except SystemExit as end:
            code = end.code
    assert code == expect, f"{arguments} ended with {code}:\n{out.getvalue()}{err.getvalue()}"
    return Ran(out.getvalue(), err.getvalue())
