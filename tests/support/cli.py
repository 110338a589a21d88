"""Run the command line in this process. A defect raises instead of becoming a message."""

import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from pdec.cli import main


@dataclass(frozen=True)
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pdec(*words):
    out, err = io.StringIO(), io.StringIO()
    with patch.dict(os.environ, PDEC_TRACEBACK="1"), redirect_stdout(out), redirect_stderr(err):
        status = main([str(word) for word in words])
    return Done(status, out.getvalue(), err.getvalue())
