"""Train a heart-rate network and write its report. See docs/training.md."""

import sys

from rppg_dl.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))
