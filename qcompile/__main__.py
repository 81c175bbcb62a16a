"""`python -m qcompile`."""

import sys

from qcompile.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
