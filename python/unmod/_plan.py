"""A calculator for people who design converters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import _checks

# Below this margin, no method can recover a long record.
LIMIT = math.sqrt(2 * math.pi * math.e) / 2
# The taps of the longest predictors of the search, of B²R² and of OnePathStream.
_SEARCH_TAPS, _B2R2_TAPS, _ONE_PATH_TAPS = 64, 48, 32
# A record fails at the rate exp(-_SHARPNESS * (margin² - needed²)) for each 4,096 samples, where
# `needed` rises with the difficulty of a start. bench/test_plan.py fits these to the decoder.
_SHARPNESS, _EASY_MARGIN, _FREE_NATS, _MARGIN_A_NAT = 1.5, 2.65, 20.0, 0.01
# Where that fit was made: the oversampling, the peak in thresholds, and the length.
_CALIBRATED = (1.5, 64), (2, 3000), (512, 16_384)
# Nothing is sought beyond these: the oversampling, and the peak in thresholds.
_OVERSAMPLINGS, _PEAKS = (1.1, 1000.0), (1e-3, 1e5)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A design, and what `unfold` makes of it.

    Attributes
    ----------
    threshold, peak, oversampling : float
        As given, or solved for.
    noise : float
        The standard deviation of all noise, that of ``bits`` included.
    margin : float
        The threshold over the deviation of the search's prediction error.
    success : float
        The chance that a record of ``length`` samples comes back exact.
    bits : int
        As given, or else the fewest whose quantisation stays within ``noise``; None with no noise.
    gain_db : float
        The dynamic range gained over an ordinary converter that spans the peak with the same bits.
        With no ``bits`` given, all noise is taken to scale with a converter's range.
    one_path_stream, b2r2 : bool
        Whether those would reach the chance asked for, too. B²R² needs a record with a quiet end.
    calibrated : bool
        Whether the design lies where the model was compared with the decoder.
    """

    threshold: float
    peak: float
    oversampling: float
    noise: float
    margin: float
    success: float
    length: int
    bits: int | None
    gain_db: float
    one_path_stream: bool
    b2r2: bool
    calibrated: bool


class Design(NamedTuple):
    """Gaussian noise that fills its band, with the largest of ``length`` samples at ``peak``."""

    threshold: float
    peak: float
    oversampling: float
    noise: float
    bits: int | None
    length: int

    @property
    def total_noise(self) -> float:
        return math.hypot(self.noise, _quantisation(self.threshold, self.bits))

    @property
    def deviation(self) -> float:
        """By Rice's formula for the rate of peaks, at the median of the largest."""
        crossings = min(self.length / self.oversampling / math.sqrt(3), self.length / 4)
        return self.peak / math.sqrt(2 * math.log(max(crossings / math.log(2), 2)))

    def errors(self, taps: int) -> list[float]:
        """The prediction error's deviation in thresholds at each order, by Levinson's recursion."""
        lags = np.sinc(np.arange(taps + 1) / self.oversampling)
        # The recursion has no digits for a floor more than 120 dB down, here or in the core.
        lags[0] += max((self.total_noise / self.deviation) ** 2, 1e-12 * self.oversampling)
        whitener, variances = np.zeros(taps + 1), [lags[0]]
        whitener[0] = 1
        for order in range(1, taps + 1):
            reflection = whitener[:order] @ lags[order:0:-1] / variances[-1]
            whitener[: order + 1] -= reflection * whitener[order::-1]
            variances.append(variances[-1] * (1 - reflection**2))
        return [self.deviation * math.sqrt(variance) / self.threshold for variance in variances]

    def outlook(self) -> tuple[float, float]:
        """The search's margin, and the log of how many openings a cold start must sift."""
        errors = self.errors(_SEARCH_TAPS)
        return 1 / errors[-1], sum(math.log(max(LIMIT * error, 1)) for error in errors)

    def hazard(self) -> float:
        """The log of the number of times that the search is expected to fail in a record."""
        margin, openings = self.outlook()
        needed = _EASY_MARGIN + _MARGIN_A_NAT * max(openings - _FREE_NATS, 0)
        return math.log(self.length / 4096) - _SHARPNESS * (margin**2 - needed**2)

    def rounding_holds(self, taps: int, success: float) -> bool:
        """Whether rounding each sample as it comes reaches that chance."""
        slips = math.erfc(1 / self.errors(taps)[-1] / math.sqrt(2))
        return self.length * slips <= -math.log(success)


def _quantisation(threshold: float, bits: int | None) -> float:
    return 0 if bits is None else 2 * threshold / 2**bits / math.sqrt(12)


def plan(
    *,
    threshold: float | None = None,
    peak: float | None = None,
    oversampling: float | None = None,
    noise: float | None = None,
    bits: int | None = None,
    length: int = 4096,
    success: float = 0.99,
) -> Plan:
    """Solve for whichever of threshold, peak, oversampling and noise is left out.

    The answer is the least threshold or oversampling, or the largest peak or noise, that will do.
    With none left out, the design is only assessed. The signal is taken to be Gaussian noise that
    fills its band and is never quiet, which is the hardest of a given power, and `unfold` to be
    told the oversampling.

    Parameters
    ----------
    threshold, peak : float, optional
        λ, and the signal's largest magnitude in a record, in one unit.
    oversampling : float, optional
        The sample rate over twice the bandwidth.
    noise : float, optional
        The standard deviation of white noise.
    bits : int, optional
        Quantisation over ``±threshold``. It stands in for ``noise``, or adds to it.
    length : int
        The samples in a record.
    success : float
        The chance wanted that a record comes back exact, but for 16 samples at each end.

    Raises
    ------
    ValueError
        If no value will do. The message says what to relax.

    Examples
    --------
    >>> design = unmod.plan(threshold=0.1, peak=10, bits=8)
    >>> round(design.oversampling), round(design.gain_db)
    (3, 40)
    """
    given = {"threshold": threshold, "peak": peak, "oversampling": oversampling}
    known = {
        name: _checks.real(name, value, above=1 if name == "oversampling" else 0)
        for name, value in given.items()
        if value is not None
    }
    if noise is not None or bits is not None:
        known["noise"] = max(_checks.optional_noise(noise), 0)
    unknown = [name for name in Design._fields[:4] if name not in known]
    if len(unknown) > 1:
        raise ValueError(
            "give all but one of threshold, peak, oversampling and noise (or bits); "
            f"{' and '.join(unknown)} are missing"
        )
    if not _checks.real("success", success, above=0) < 1:
        raise ValueError(f"success must be a chance above 0 and below 1, not {success}")
    design = Design(
        *(known.get(name, math.nan) for name in Design._fields[:4]),
        bits=None if bits is None else _checks.integer("bits", bits, 1, 52),
        length=_checks.integer("length", length, 64),
    )
    if unknown:
        solved = _solve(design, unknown[0], success)
        if solved is None:
            raise ValueError(_advice(design, unknown[0], success))
        design = solved
    elif not _PEAKS[0] <= design.peak / design.threshold <= _PEAKS[1]:
        raise ValueError(f"peak must be from {_PEAKS[0]:g} to {_PEAKS[1]:g} thresholds")
    return _assess(design, success)


def _changed(design: Design, name: str, value: float) -> Design:
    threshold, peak, oversampling, noise = (
        value if own == name else getattr(design, own) for own in Design._fields[:4]
    )
    return Design(threshold, peak, oversampling, noise, design.bits, design.length)


def _range(design: Design, name: str) -> tuple[float, float]:
    """The easiest value that is tried, and the hardest."""
    return {
        "threshold": (max(design.peak / _PEAKS[0], 10 * design.noise), design.peak / _PEAKS[1]),
        "peak": (design.threshold, _PEAKS[1] * design.threshold),
        "oversampling": (_OVERSAMPLINGS[1], _OVERSAMPLINGS[0]),
        "noise": (1e-9 * design.threshold, design.threshold),
    }[name]


def _solve(design: Design, name: str, success: float) -> Design | None:
    """The hardest design that reaches the chance, by Brent's method on the log of one value."""
    import scipy.optimize

    def excess(log_value: float) -> float:
        hazard = _changed(design, name, math.exp(log_value)).hazard()
        return math.asinh(hazard - math.log(-math.log(success)))

    easiest, hardest = map(math.log, _range(design, name))
    if (name != "peak" and design.peak > _PEAKS[1] * design.threshold) or excess(easiest) > 0:
        return None
    root = (
        hardest
        if excess(hardest) <= 0
        else scipy.optimize.brentq(excess, easiest, hardest, xtol=1e-6)
    )
    # A hair to the safe side, so that the chance is reached and not just approached.
    return _changed(design, name, math.exp(root + math.copysign(2e-6, easiest - hardest)))


def _advice(design: Design, name: str, success: float) -> str:
    """With the unknown at its easiest, what each of the others would have to be."""
    easiest = _changed(design, name, _range(design, name)[0])
    ways = []
    for other, way in [
        ("noise", "lower"),
        ("threshold", "raise"),
        ("peak", "lower"),
        ("oversampling", "raise"),
    ]:
        if other != name and (found := _solve(easiest, other, success)):
            ways.append(f"{way} the {other} past {getattr(found, other):.3g}")
    if design.bits is not None:
        ways.append("use more bits")
    asked = f"no {name} gives records of {design.length:,} samples a chance of {success:g}"
    return f"{asked}; {', or '.join(ways or ['lower both the noise and the peak'])}"


def _assess(design: Design, wanted: float) -> Plan:
    noise, bits = design.total_noise, design.bits
    gain = design.peak / design.threshold
    if bits is not None:
        gain = design._replace(threshold=design.peak).total_noise / noise
    elif noise > 0:
        bits = max(math.ceil(math.log2(_quantisation(design.threshold, 0) / noise)), 1)
    place = design.oversampling, design.peak / design.threshold, design.length
    openings = sum(math.log(max(LIMIT * error, 1)) for error in design.errors(_ONE_PATH_TAPS))
    return Plan(
        threshold=design.threshold,
        peak=design.peak,
        oversampling=design.oversampling,
        noise=noise,
        margin=design.outlook()[0],
        success=math.exp(-math.exp(min(design.hazard(), 7))),
        length=design.length,
        bits=bits,
        gain_db=20 * math.log10(gain),
        # It waits for an opening that one path can follow, which must come early in the record.
        one_path_stream=design.rounding_holds(_ONE_PATH_TAPS, wanted)
        and openings < math.log(design.length / 4),
        b2r2=design._replace(oversampling=max(design.oversampling / 1.05, 1)).rounding_holds(
            _B2R2_TAPS, wanted
        ),
        calibrated=all(
            low <= own <= high for own, (low, high) in zip(place, _CALIBRATED, strict=True)
        ),
    )
