import os
import signal
import subprocess
import sys

import pytest

from rppg_dl.cli import workers
from rppg_dl.cli.workers import map_in_workers

CRASH, OWN_ID = "__import__('os')._exit(1)", "__import__('os').getpid()"
SLEEP = "__import__('time').sleep(600)"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")


@pytest.mark.parametrize("can_fork", {False, workers._CAN_FORK})
def test_a_crash_costs_only_its_own_item(monkeypatch, can_fork):
    monkeypatch.setattr(workers, "_CAN_FORK", can_fork)
    items = ["1", CRASH, CRASH, "4", CRASH, "6"]
    assert list(map_in_workers(eval, items, 3)) == [1, None, None, 4, None, 6]


def test_what_a_job_prints_is_no_result_and_what_it_raises_is_raised(capfd):
    results = map_in_workers(eval, ["print('aside') or 1", "1 / 0"], 2, ["no_such_library"])
    assert next(results) == 1
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert capfd.readouterr() == ("", "aside\n")


def test_workers_need_no_standard_input():
    program = """
import os
from rppg_dl.cli.workers import map_in_workers
os.close(0)
assert list(map_in_workers(eval, "123", 2)) == [1, 2, 3]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@posix_only
def test_leaving_early_ends_the_busy_workers():
    results = map_in_workers(eval, [OWN_ID, OWN_ID, SLEEP, SLEEP], 2)
    ids = next(results), next(results)
    results.close()
    for each in ids:
        with pytest.raises(ProcessLookupError):
            os.kill(each, 0)


@posix_only
@pytest.mark.parametrize(
    "stop", [lambda pid: os.kill(pid, signal.SIGKILL), lambda pid: os.killpg(pid, signal.SIGINT)]
)
def test_workers_end_quietly_with_a_command_that_is_killed_or_interrupted(stop):
    program = f"""
import signal
from rppg_dl.cli.workers import map_in_workers
signal.signal(signal.SIGINT, lambda *_: exit())
for result in map_in_workers(eval, ["1", {SLEEP!r}, {SLEEP!r}], 2):
    print(result, flush=True)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes) as command:
        assert command.stdout.readline() == b"1\n"
        stop(command.pid)
        assert command.communicate(timeout=60) == (
            b"",
            b"",
        )  # the workers hold standard error while they live
