"""OpenCV's window on a virtual screen. Skipped where Xvfb is not installed."""

import os
import shutil
import subprocess
import sys

import pytest

SHOW = "import av, cv2, numpy; from rppg_dl.video import Frame; cv2.imshow('w', numpy.eye(9)); cv2.waitKey(1)"


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_a_window_opens_although_av_was_imported_first():
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            display = {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            subprocess.run([sys.executable, "-c", SHOW], env=os.environ | display, timeout=60, check=True)
        finally:
            screen.terminate()
