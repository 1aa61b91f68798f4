"""Error measures, and a Monte Carlo sweep that compares methods on the same records."""

from ._measures import fold_errors, normalised_mse, wilson_interval
from ._sinad import Sinad, sinad
from ._sweep import METHODS, burst, sweep, write_csv

__all__ = [
    "METHODS",
    "Sinad",
    "burst",
    "fold_errors",
    "normalised_mse",
    "sinad",
    "sweep",
    "wilson_interval",
    "write_csv",
]
