"""Where training runs: processes, threads and precision."""

import ctypes
import logging
import multiprocessing
import os
import platform
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar

import joblib
import torch
from lightning.fabric import Fabric
from lightning.fabric.plugins.environments import LightningEnvironment, SLURMEnvironment
from lightning.fabric.strategies import DDPStrategy
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from torch import nn

from rppg_dl.errors import InputError
from rppg_dl.training.settings import Hardware

T = TypeVar("T")

_LARGE_NETWORK_WEIGHTS = 500_000  # from here on, making a clip costs little beside training on it
_WAIT_FOR_STEP_S = 20
_WAIT_FOR_FIRST = timedelta(hours=48)  # the first rank may have a whole dataset to extract


class Devices:
    """The processes of one run, each with its device.

    SLURM and torchrun start one process per device, and each runs the whole program. Otherwise this
    process prepares and reports alone, and starts one per device only for the training itself.
    """

    def __init__(self, hardware: Hardware) -> None:
        _quieten_lightning()
        self.hardware = hardware
        self._started_outside = _slurm_tasks() > 1 or int(os.environ.get("WORLD_SIZE", 1)) > 1
        if hardware.num_nodes > 1 and not self._started_outside:
            raise InputError(
                f"trainer.num_nodes={hardware.num_nodes}: start one process per device with srun or torchrun"
            )
        try:
            self._fabric = self._new_fabric()
            if self._started_outside:
                self._fabric.launch()
        except (MisconfigurationException, RuntimeError, TypeError, ValueError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise InputError(
                f"trainer.accelerator={hardware.accelerator} trainer.devices={hardware.devices}: {cause}; "
                "ask for what this machine or job has"
            ) from error
        self.per_node = len(getattr(self._fabric.strategy, "parallel_devices", [None]))
        self.count = self.per_node * hardware.num_nodes
        self.kind = self.own.type

    @property
    def own(self) -> torch.device:
        """This process's device: the first one asked for, unless the process was started for another."""
        return self._fabric.strategy.root_device

    @property
    def rank(self) -> int:
        return self._fabric.global_rank

    @property
    def is_first(self) -> bool:
        """Whether this is the one process that writes."""
        return self.rank == 0

    def agree(self, decide: Callable[[], T]) -> T:
        """Have the first process run `decide` while the others wait, and share its result or refusal."""
        answer = _attempt(decide) if self.is_first else None
        return _result(self._fabric.broadcast(answer) if torch.distributed.is_initialized() else answer)

    def first_then_others(self, load: Callable[[], T]) -> T:
        """Run `load` everywhere, but in the first process before the rest, which then find a full cache."""
        loaded: list[T] = []
        self.agree(lambda: loaded.append(load()))
        return loaded[0] if loaded else load()

    def run_on_each(self, work: Callable[["Devices"], None]) -> None:
        """Run `work` in the process of each device and wait for all of them."""
        if self.count == 1 or self._started_outside:
            work(self)
            return
        if sys.platform == "linux":
            os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")  # one machine needs no network
        others = set(multiprocessing.active_children())
        try:
            _result(self._fabric.launch(partial(_run_started, devices=self, work=work)))
        except SystemExit:  # as when the job is requeued, which must not leave them training
            _stop(set(multiprocessing.active_children()) - others)
            raise

    @contextmanager
    def threads(self, count: int | None = None) -> Iterator[None]:
        """Have torch use `count` threads, or else `trainer.threads`."""
        before = torch.get_num_threads()
        torch.set_num_threads(count or (before if self.hardware.threads == "auto" else self.hardware.threads))
        try:
            yield
        finally:
            torch.set_num_threads(before)

    def trainer_options(self, network: nn.Module) -> dict[str, Any]:
        """The arguments of a Lightning `Trainer` that say where and how precisely it runs."""
        return {
            "accelerator": self.kind,
            "devices": self.hardware.devices,
            "num_nodes": self.hardware.num_nodes,
            "strategy": self.hardware.strategy if self.count > 1 else "auto",
            "precision": self._precision(network),
            "plugins": self._environment(),
        }

    def workers_and_threads(self, network: nn.Module) -> tuple[int, int]:
        """Processes that make clips, and torch threads, for one device."""
        cores = max(joblib.cpu_count() // (1 if _slurm_tasks() > 1 else self.per_node), 1)
        if self.kind != "cpu":
            workers = min(cores - 1, 12)
        else:
            workers = min(cores // 2, max(cores // 8, 1) if _is_large(network) else 4)
        if self.hardware.workers != "auto":
            workers = self.hardware.workers
        if self.hardware.threads != "auto":
            return workers, self.hardware.threads
        # A large network's workers are mostly idle, so they get no cores of their own.
        free_cores = cores if _is_large(network) else cores - workers
        return workers, max(min(free_cores, torch.get_num_threads()), 1)

    def _precision(self, network: nn.Module) -> str:
        if self.hardware.precision != "auto":
            return self.hardware.precision
        if self.kind == "cuda":
            return "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"
        # Without these instructions bf16 is emulated, and slower than fp32.
        has_bf16 = self.kind == "cpu" and torch.cpu._is_avx512_bf16_supported()
        return "bf16-mixed" if has_bf16 and _is_large(network) else "32-true"

    def _new_fabric(self) -> Fabric:
        hardware = self.hardware
        where: dict[str, Any] = {"accelerator": hardware.accelerator, "devices": hardware.devices}
        where |= {"num_nodes": hardware.num_nodes, "plugins": self._environment()}
        if self._started_outside:
            return Fabric(strategy=DDPStrategy(timeout=_WAIT_FOR_FIRST), **where)
        fabric = Fabric(**where)
        return Fabric(strategy="ddp_spawn", **where) if isinstance(fabric.strategy, DDPStrategy) else fabric

    def _environment(self) -> list[Any]:
        """Lightning's own requeueing is off: submitit or the job script does that."""
        if not self._started_outside:
            return [LightningEnvironment()]
        by_slurm = _slurm_tasks() > 1 and "TORCHELASTIC_RUN_ID" not in os.environ
        return [SLURMEnvironment(auto_requeue=False)] if by_slurm else []


def _run_started(_: Fabric, devices: Devices, work: Callable[[Devices], None]) -> InputError | None:
    """The life of a started process. A refusal is returned, so that it is shown once and in one line."""
    _quieten_lightning()
    try:
        return _attempt(lambda: work(devices))
    finally:
        torch.distributed.destroy_process_group()


def _stop(processes: set[multiprocessing.process.BaseProcess]) -> None:
    """Give them time to finish a step and save it."""
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(_WAIT_FOR_STEP_S)
        process.kill()


def _attempt(call: Callable[[], T]) -> T | InputError:
    try:
        return call()
    except InputError as error:
        return error


def _result(answer: Any) -> Any:
    if isinstance(answer, InputError):
        raise answer
    return answer


def _slurm_tasks() -> int:
    """Tasks that srun started. Inside a batch script or an allocation, there is only this process."""
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", 1))


def keep_freed_memory() -> None:
    """Have glibc keep what a step frees for the next. Fetching it anew takes a third of ResNet-18's time."""
    trim_threshold, mmap_threshold = -1, -3  # as in malloc.h
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(trim_threshold, 2**30)
        ctypes.CDLL(None).mallopt(mmap_threshold, 2**25)


def _is_large(network: nn.Module) -> bool:
    return sum(weight.numel() for weight in network.parameters()) >= _LARGE_NETWORK_WEIGHTS


def _quieten_lightning() -> None:
    """Each stage and fold has its own Trainer, and each would repeat the same banner and advice."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", category=PossibleUserWarning)
    warnings.filterwarnings("ignore", ".*LeafSpec.*is deprecated")  # Lightning's use of torch
