"""The one LightningDataModule: a stage's clips in batches."""

import sys
from collections.abc import Iterator
from typing import Any

from lightning.pytorch import LightningDataModule
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, DistributedSampler, default_collate, default_convert

from rppg_dl.training.clips import Clip
from rppg_dl.training.settings import Recipe
from rppg_dl.training.signals import leave_sigterm_to_parent

# Named outright, as joblib's workers default to a method of their own that torch cannot use.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_PIPED_BYTES = 2**15


class PulseDataModule(LightningDataModule):
    """An epoch is the recipe's `steps`, and each further epoch has new clips.

    Args:
        clips, validation: Any clip by its number. They need no length.
        workers: Processes that make training clips, for each device.
        first_step: The steps before it are left out, as a resumed stage has taken them.
    """

    def __init__(
        self,
        clips: Dataset[Clip],
        validation: Dataset[Clip] | None,
        recipe: Recipe,
        *,
        workers: int = 0,
        first_step: int = 0,
    ) -> None:
        super().__init__()
        self.clips, self.validation, self.recipe = clips, validation, recipe
        self.workers, self.first_step = workers, first_step

    def train_dataloader(self) -> DataLoader[Clip]:
        trainer, size = self.trainer, self.recipe.batch_size
        ranks, rank = (trainer.world_size, trainer.global_rank) if trainer else (1, 0)
        return DataLoader(
            self.clips,
            max(size // ranks, 1),
            sampler=_ClipNumbers(self.recipe.steps * size, self.first_step * size, ranks, rank),
            num_workers=self.workers,
            collate_fn=_collate_in_worker if self.workers else None,
            pin_memory=trainer is not None and trainer.strategy.root_device.type == "cuda",
            worker_init_fn=_prepare_worker,
            multiprocessing_context=_START_METHOD if self.workers else None,
        )

    def val_dataloader(self) -> DataLoader[Clip] | list[DataLoader[Clip]]:
        """Every rank gets all the clips, so that the loss is the same on any number of devices."""
        if self.validation is None:
            return []
        numbers = _ClipNumbers(self.recipe.validation_clips, is_fixed=True)
        return DataLoader(self.validation, self.recipe.batch_size, sampler=numbers)


class _ClipNumbers(DistributedSampler[int]):
    """The ranks share out each step's clips. Lightning leaves a sampler of this class in place."""

    def __init__(
        self, count: int, first: int = 0, ranks: int = 1, rank: int = 0, is_fixed: bool = False
    ) -> None:
        super().__init__(range(count), ranks, rank, shuffle=False, drop_last=True)  # type: ignore[arg-type]
        self._first, self._is_fixed = first, is_fixed

    def __iter__(self) -> Iterator[int]:
        start = 0 if self._is_fixed else self.epoch * self.total_size
        return iter(range(start + self._first + self.rank, start + self.total_size, self.num_replicas))


class _SentBatch(dict[str, Any]):
    """A batch whose labels leave a worker as arrays, and arrive as tensors.

    Each tensor is handed over in shared memory, which for a small one takes far longer than a copy.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        tensors = {name: value for name, value in self.items() if isinstance(value, Tensor)}
        small = {name: value.numpy() for name, value in tensors.items() if value.nbytes <= _MOST_PIPED_BYTES}
        return default_convert, ({**self, **small},)


def _collate_in_worker(clips: list[Clip]) -> _SentBatch:
    return _SentBatch(default_collate(clips))


def _prepare_worker(_: int) -> None:
    leave_sigterm_to_parent()
    threadpool_limits(1)
