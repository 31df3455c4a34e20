"""Score a method, a checkpoint or a whole comparison on a dataset. See docs/evaluation.md."""

import sys

from rppg_dl.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["evaluate", *sys.argv[1:]]))
