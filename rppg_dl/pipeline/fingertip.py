"""Guessing that traces show a fingertip on the lens, for a user who has named no method."""

from dataclasses import fields, replace

import numpy as np

from rppg_dl.config import DEFAULT_METHOD, MethodConfig, load_method
from rppg_dl.traces import Traces

METHOD, EXTRACTOR = "fingertip", "brightness"
GUESSED = f"read as a fingertip, by its colour; name --method {METHOD}, or {DEFAULT_METHOD} for other skin"
NOT_GUESSED = f"the colour is that of a fingertip, which no network is trained on; try --method {METHOD}"
_REDNESS = 2.5
"""Light that has passed through a finger has this many times more red than green. No face comes near."""


def looks_like_fingertip(traces: Traces) -> bool:
    """Whether the light has come through the skin. A camera that balances its channels hides that."""
    if traces.follows_face or not traces.valid.any():
        return False
    red, green, _ = np.median(traces.face_rgb()[traces.valid], axis=0)
    return bool(red > _REDNESS * (green + 8))


def fingertip_config(default: MethodConfig) -> MethodConfig:
    """The fingertip's method, with whatever the user changed in the default one."""
    usual = load_method(DEFAULT_METHOD)
    changed = {
        field.name: getattr(default, field.name)
        for field in fields(default)
        if getattr(default, field.name) != getattr(usual, field.name)
    }
    if not default.auto_filters:
        changed["filters"] = default.filters
    return replace(load_method(METHOD), **changed)
