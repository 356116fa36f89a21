"""Runs a Tactus sweep on a Dask cluster, with the same results as `host sweep`."""

from .driver import Outcome, SweepError, sweep

__all__ = ["Outcome", "SweepError", "sweep"]
