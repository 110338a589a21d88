"""The whole `pdec compile` process against one that only imports its libraries.

The two alternate, so that both meet the same load; the target for their ratio is 2. Both get
a bytecode cache, as an installed package has, even where PYTHONDONTWRITEBYTECODE is set.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BURGERS = Path(__file__).parents[1] / "examples" / "burgers.pde"
TARGET = 2
COMMANDS = {
    "import numpy, scipy.sparse, lark, mosek": ["-c", "import numpy, scipy.sparse, lark, mosek"],
    "pdec compile burgers.pde -d 6": ["-m", "pdec", "compile", str(BURGERS), "-d", "6"],
}


def seconds(arguments: list[str], folder: str) -> float:
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    command = [sys.executable, *arguments]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        times = [[seconds(words, folder) for words in COMMANDS.values()] for _ in range(rounds + 1)]
    times = times[1:]  # the first round fills the caches
    for name, column in zip(COMMANDS, zip(*times, strict=True), strict=True):
        print(f"{name:42}{statistics.median(column):.3f} s")
    ratio = statistics.median(ours / bare for bare, ours in times)
    print(f"median ratio of {rounds} rounds: {ratio:.2f} (target {TARGET})")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(main())
