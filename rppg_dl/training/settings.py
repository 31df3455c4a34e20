"""`conf/train.yaml` as checked types, so that a bad value fails before any data is loaded."""

from typing import Annotated, Any, ClassVar, Literal, Self

from omegaconf import DictConfig, OmegaConf
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from rppg_dl.errors import InputError
from rppg_dl.vitals.features import FEATURES

Count = Annotated[int, Field(ge=1, le=10**9)]
Whole = Annotated[int, Field(ge=0, le=10**9)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Speed = Annotated[float, Field(ge=0.25, le=4)]
Group = dict[str, Any]
"""A config group that its own part of the package checks."""
Target = str | Group
"""A short name or a dotted path, or a mapping of `_target_` and options."""


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class ImageNet(_Section):
    enabled: bool
    weights: str | None


class Recipe(_Section):
    """How one stage is optimised."""

    stage: ClassVar[str]
    start_competes: ClassVar[bool] = True
    """Whether a job keeps the model that it starts from, unless a later step beats it in validation."""
    enabled: bool
    steps: Count
    batch_size: Annotated[int, Field(ge=1, le=65_536)]
    optimizer: Target
    lr: Positive
    schedule: Target
    warmup_share: Annotated[float, Field(ge=0, lt=1)]
    weight_decay: Annotated[float, Field(ge=0)]
    max_gradient_norm: Positive | None
    validations: Count
    validation_clips: Count
    loss: Target | None = None
    freeze: tuple[str, ...] = ()

    @field_validator("freeze", mode="before")
    @classmethod
    def _listed(cls, patterns: Any) -> Any:
        return [patterns] if isinstance(patterns, str) else patterns or ()


class Pretrain(Recipe):
    """A recipe, and how generated clips are dealt out."""

    stage = "pretrain"
    lengths_s: tuple[Annotated[float, Field(ge=2, le=60)], ...] = ()
    repeats: Annotated[int, Field(ge=1, le=100)] = 1
    start_from: str | None = None


class Augmented(Recipe):
    """A recipe, and how clips are drawn from recordings."""

    stretch_share: Share
    speeds: tuple[Speed, Speed]
    flip: bool
    synthetic_share: Annotated[float, Field(ge=0, lt=1)]

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if self.speeds[0] > self.speeds[1]:
            raise InputError(
                f"{self.stage}.speeds={list(self.speeds)}: give the slowest first, as in [0.6,2]"
            )
        return self


class Finetune(Augmented):
    """A recipe for recordings with a ground truth."""

    stage = "finetune"
    epochs: Count | None
    clips_per_recording: Count | None
    final: bool

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.epochs and not self.clips_per_recording:
            raise InputError(
                f"finetune.epochs={self.epochs}: an epoch needs a fixed set of clips; "
                "set finetune.clips_per_recording, or count in finetune.steps"
            )
        return self


class Adapt(Augmented):
    """A recipe for recordings without a ground truth. Its `steps` are those of each round."""

    stage = "adapt"
    start_competes = False  # the rounds are judged together
    objective: Target
    rounds: Annotated[int, Field(ge=1, le=100)]
    copies: Annotated[int, Field(ge=1, le=16)]
    min_reliable_s: Annotated[float, Field(ge=0)]
    ignore_labels: bool
    export: bool

    @property
    def unlabelled_clips(self) -> int:
        """How many a batch has."""
        return round((1 - self.synthetic_share) * self.batch_size)


class Generated(_Section):
    """A set of generated recordings."""

    recordings: Annotated[int, Field(ge=1, le=100_000)]
    no_pulse_recordings: Annotated[int, Field(ge=0, le=100_000)]
    duration_s: Annotated[float, Field(ge=10, le=600)]


class Calibrating(Generated):
    """The recordings that `quality` is fitted on, and changes to the usual choice of its features."""

    weigh: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _known(self) -> Self:
        if unknown := {*self.weigh, *self.ignore} - set(FEATURES):
            raise InputError(
                f"calibration: no feature named {min(unknown)}; choose from {', '.join(FEATURES)}"
            )
        return self


class Hardware(_Section):
    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"]
    devices: Annotated[int, Field(ge=1, le=1024)] | list[Whole] | Literal["auto"]
    num_nodes: Count
    strategy: Literal["ddp", "ddp_find_unused_parameters_true"]
    precision: Literal["auto", "32-true", "bf16-mixed", "16-mixed"]
    workers: Annotated[int, Field(ge=0, le=256)] | Literal["auto"]
    threads: Annotated[int, Field(ge=1, le=1024)] | Literal["auto"]
    save_every_s: Annotated[float, Field(ge=0)]


class Variant(_Section):
    """One row of a study: the stages that it starts from, and changes to the split."""

    imagenet: bool = True
    pretrain: bool = True
    split: Group = Field(default_factory=dict)


class Study(_Section):
    title: str
    variants: Annotated[dict[str, Variant], Field(min_length=1)]

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if taken := {"pos", "pretrained"} & set(self.variants):
            raise InputError(
                f"study.variants: the report has its own row named {min(taken)}; choose another name"
            )
        return self


class Settings(_Section):
    """The whole config. `conf/train.yaml` says what each key means."""

    # A user's own keys may stand at the top, for interpolation.
    model_config = ConfigDict(extra="ignore")

    seed: Annotated[int, Field(ge=0, lt=2**32)]
    output_dir: str | None
    overwrite: bool
    resume: bool
    checkpoint: str | None
    fold: Literal["all", "final"] | Whole
    gather: str | None
    random_clips: Whole
    example_video: bool = False
    imagenet: ImageNet
    pretrain: Pretrain
    finetune: Finetune
    adapt: Adapt
    calibration: Calibrating
    held_out: Generated
    study: Study | None
    trainer: Hardware
    data: Group
    test_data: Group
    split: Group
    synth: Group
    map: Group
    model: Group
    method: Group
    stages: Group
    logger: Group
    callbacks: Group

    @property
    def has_data(self) -> bool:
        return self.data["name"] != "none"

    @property
    def has_test_data(self) -> bool:
        return self.test_data["name"] != "none"

    @property
    def is_finetuned(self) -> bool:
        return self.has_data and self.finetune.enabled

    @property
    def is_adapted(self) -> bool:
        """Whether all the recordings are learnt from without labels. Otherwise only those that have none."""
        return self.has_data and self.adapt.enabled and self.adapt.ignore_labels

    @property
    def takes_unlabelled(self) -> bool:
        """Whether recordings without a ground truth are of use. A study compares the stages before."""
        return self.adapt.enabled and not self.study

    @property
    def recipes(self) -> list[Recipe]:
        """Those of the stages that are switched on. Adapting counts only if no label can put it off."""
        recipes = [self.pretrain, self.finetune, *([self.adapt] if self.is_adapted else [])]
        return [recipe for recipe in recipes if recipe.enabled]

    @property
    def wants_final(self) -> bool:
        """Whether this run fits the model on all subjects."""
        by_default = self.finetune.final and not (self.study or self.has_test_data)
        return self.fold == "final" or (self.fold == "all" and by_default)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        needs_data = "it needs fine-tuning; add, say, data=ubfc data.root=DIR, with finetune.enabled=true"
        if self.study and not self.is_finetuned:
            raise InputError(f"study “{self.study.title}”: {needs_data}")
        if self.fold != "all" and not (self.is_finetuned or self.is_adapted):
            raise InputError(f"fold={self.fold}: {needs_data}")
        if self.is_adapted and self.is_finetuned:
            raise InputError(
                "adapt.ignore_labels=true: fine-tuning would read them; set it or finetune.enabled to false"
            )
        if self.fold == "final" and (self.study or self.has_test_data):
            raise InputError(
                "fold=final: a study or a test on another dataset has no final model; use fold=all"
            )
        if not (self.pretrain.enabled or self.checkpoint or self.is_finetuned):
            raise InputError("pretrain.enabled=false: nothing is left to train; add data= or checkpoint=")
        return self

    @classmethod
    def from_config(cls, cfg: DictConfig | dict[str, Any]) -> "Settings":
        """The checked settings, or an error that names the first bad key."""
        config = resolved(cfg) if isinstance(cfg, DictConfig) else cfg
        try:
            return cls.model_validate(config)
        except ValidationError as error:
            raise _one_line(error, config) from error


def resolved(cfg: DictConfig) -> Any:
    """A composed config as plain dictionaries."""
    return OmegaConf.to_container(cfg, resolve=True, throw_on_missing=True)


def _one_line(error: ValidationError, config: dict[str, Any]) -> InputError:
    first = error.errors()[0]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        return cause
    # Below the key itself, the location goes on to name the alternatives of a union.
    path: list[str] = []
    node: Any = config
    for part in first["loc"]:
        if isinstance(node, dict):
            path.append(str(part))
            node = node.get(str(part))
    if first["type"] == "extra_forbidden":
        return InputError(f"{'.'.join(path)}: no such setting; `--help` lists them")
    problems = [problem for problem in error.errors() if list(problem["loc"][: len(path)]) == path]
    wanted = ", or ".join(
        problem["msg"].removeprefix("Input should ").partition(", ")[0] for problem in problems
    )
    if first["type"] == "literal_error" and len(problems) == 1:
        wanted = first["msg"].removeprefix("Input should ")
    return InputError(f"{'.'.join(path)}={node}: it should {wanted}")
