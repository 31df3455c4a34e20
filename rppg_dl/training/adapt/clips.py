"""The clips of one round, and the loss of a batch of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from torch import Tensor
from torch.utils.data import Dataset

from rppg_dl.models.networks.base import Network
from rppg_dl.traces import Traces
from rppg_dl.training.adapt.objectives import Teacher
from rppg_dl.training.adapt.validation import disagreement
from rppg_dl.training.clips import Clip, ClipMaker, Key, LabelledRecording, any_flip
from rppg_dl.training.loss import Loss
from rppg_dl.training.settings import Adapt

Versions = Sequence[LabelledRecording]
"""One recording as it is and as its harder copies, all with the same pseudo-label."""


@dataclass(frozen=True, eq=False)
class AdaptClips(Dataset[Clip]):
    """Each batch starts with clips whose label is true, and has unlabelled recordings in the rest.

    No objective sees the wave's sign or timing, and each could learn a lamp or learn to draw a sine. The true
    labels, some of which have no pulse, keep the network from that.

    Attributes:
        recordings: Gives those to cut from. They are labelled only when the round's teacher exists.
        labelled: The clips with true labels: generated ones, and any that the model was fine-tuned on.
    """

    maker: ClipMaker
    key: Key
    recipe: Adapt
    objective: Teacher
    recordings: Callable[[], Sequence[Versions]]
    labelled: Dataset[Clip]

    def __getitem__(self, index: int) -> Clip:
        recipe, recordings, views = self.recipe, self.recordings(), self.objective.views
        step, row = divmod(index, recipe.batch_size)
        videos = max(recipe.unlabelled_clips // views, 1)
        video, view = divmod(row - max(recipe.batch_size - videos * views, 0), views)
        if video < 0 or not recordings:
            return self.labelled[index] | {"has_target": True, "speed": np.float32(1), "video": -1}

        number = (step * videos + video) % len(recordings)
        rng = np.random.default_rng([*self.key, step, video, 1])  # the same for all the views of a video
        recording = recordings[number][int(rng.integers(len(recordings[number])))]
        place = recording.any_place(rng, self.maker.duration_s, recipe)
        changes = any_flip(rng, recipe)
        if view:
            changes.append(partial(_part, number=view - 1, parts=self.objective.parts))
        clip = recording.cut(self.maker, place, *changes)
        if self.objective.reverses and rng.random() < 0.5:
            clip["inputs"] = np.ascontiguousarray(clip["inputs"][..., ::-1])
        return clip | {
            "has_target": self.objective.has_target,
            "speed": np.float32(place.speed),
            "video": number,
        }


@dataclass(frozen=True)
class AdaptLoss:
    """The `supervised` loss of the clips with a target, and the objective's of the rest, by their shares.

    For `ValidationClips` it is their `disagreement`.
    """

    objective: Teacher
    supervised: Loss
    fps: float

    def __call__(self, network: Network, batch: dict[str, Any]) -> Tensor:
        if "original" in batch:
            return disagreement(network, batch, fps=self.fps)
        has_target = batch.get("has_target")  # a fold's labelled validation clips do not say
        if has_target is None or has_target.all():
            return self.supervised(network, batch)
        known, rest = (
            {key: rows[chosen] for key, rows in batch.items()} for chosen in (has_target, ~has_target)
        )
        share = has_target.float().mean()
        loss = (1 - share) * self.objective.loss(network(rest["inputs"]).float(), rest, fps=self.fps)
        return loss + share * self.supervised(network, known) if has_target.any() else loss


def _part(traces: Traces, *, number: int, parts: int) -> Traces:
    """One of `parts` by `parts` areas of the face, spread over the whole grid."""
    rows, columns = grid = traces.weight.shape[1], traces.weight.shape[2]
    row, column = divmod(number, parts)

    def area(height: int, width: int) -> tuple[slice, ...]:
        spans = ((row, height), (column, width))
        return slice(None), *(slice(at * side // parts, -(-(at + 1) * side // parts)) for at, side in spans)

    part = replace(traces, rgb=traces.rgb[area(rows, columns)], weight=traces.weight[area(rows, columns)])
    if traces.crops is not None:
        crops = np.asarray(traces.crops)
        enlarged = crops[area(*crops.shape[1:3])].repeat(parts, axis=1).repeat(parts, axis=2)
        part = replace(part, crops=enlarged[:, : crops.shape[1], : crops.shape[2]])
    return part.on_grid(grid)
