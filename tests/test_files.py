import errno
import subprocess
import sys

import pytest

from rppg_dl.files import atomic_files, atomic_write, clear_partials, write_text

KILLED_WRITER = """
import os, pathlib, sys
from rppg_dl.files import atomic_files, atomic_write
with atomic_write(pathlib.Path(sys.argv[1], "a.txt")) as file, atomic_files(file.parent) as folder:
    file.touch(), (folder / "b.txt").touch(), os._exit(1)
"""


def test_a_full_disk_names_the_file_and_leaves_the_folder_as_it_was(tmp_path):
    old = tmp_path / "old.txt"
    old.write_text("old")
    with pytest.raises(OSError) as caught, atomic_files(tmp_path, replacing=[old]) as new:
        write_text(new / "first.txt", "new")
        with atomic_write(new / "second.txt"):
            raise OSError(errno.ENOSPC, "No space left on device")
    assert (caught.value.filename, caught.value.errno) == (str(tmp_path / "second.txt"), errno.ENOSPC)
    assert list(tmp_path.iterdir()) == [old]


@pytest.mark.skipif(sys.platform == "win32", reason="there, leftovers are known by their age")
def test_what_a_killed_process_left_is_cleared_and_what_a_running_one_writes_is_not(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, tmp_path], check=False)
    (tmp_path / ".partial-0123456789ab.onnx").touch()  # as release 2 named them
    assert len(list(tmp_path.iterdir())) == 3
    with atomic_write(tmp_path / "mine.txt") as partial:
        partial.touch()
        clear_partials(tmp_path)
        assert list(tmp_path.iterdir()) == [partial]
