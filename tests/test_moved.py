import importlib
import subprocess
import sys

import pytest

from rppg_dl.moved import MOVED, current_path, first_path


def test_an_old_path_is_the_module_that_it_became():
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)
        assert sys.modules[new].__spec__.name == new


def test_an_old_path_works_as_the_first_import_and_loads_nothing_else():
    program = "import sys, rppg_dl.face.klt; rppg_dl.face.klt.Klt; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("rppg_dl.face.nothing")


def test_targets_translate_both_ways():
    assert current_path("rppg_dl.face.klt.Klt") == "rppg_dl.face.registration.klt.Klt"
    assert first_path("rppg_dl.face.registration.klt.Klt") == "rppg_dl.face.klt.Klt"
    assert (
        current_path("my_lab.stages.smooth") == first_path("my_lab.stages.smooth") == "my_lab.stages.smooth"
    )
