"""Golden files. `PDEC_UPDATE_GOLDEN=1 pytest` rewrites them."""

import os
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "golden"


def check_golden(name, text):
    path = FOLDER / name
    if os.environ.get("PDEC_UPDATE_GOLDEN"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8"), f"{name} differs; see support/golden.py"
