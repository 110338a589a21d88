"""`python -m pdec` is the `pdec` command."""

import sys

from pdec.cli import main

if __name__ == "__main__":
    sys.exit(main())
