"""Components joined into a method: from one face's traces to its heart rate."""

from rppg_dl.pipeline.method import Method, load
from rppg_dl.vitals.estimate import Estimate

__all__ = ["Estimate", "Method", "load"]
