"""A calculator for people who design converters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import _checks, signals
from ._recover._integer_stream import IntegerStream

# Below this margin, no method can recover a long record.
LIMIT = math.sqrt(2 * math.pi * math.e) / 2
# The taps of the longest predictors of the search, of B²R² and of the two small streams.
_SEARCH_TAPS, _B2R2_TAPS, _ONE_PATH_TAPS, _INTEGER_TAPS = 64, 48, 32, 9
# Whole-number patterns that are pure tones, and so can hide under a loud band: the period, the
# amplitude in steps, and how many there are.
_PATTERNS = ((6, 2 / math.sqrt(3), 6), (4, 1, 4), (3, 2 / 3, 6))
# Past this margin, a start gets no easier.
_EASY = 8.0
# Where `FIT` was made: the oversampling, the peak in thresholds, and the length.
_CALIBRATED = (1.5, 64), (2, 3000), (512, 16_384)
# Nothing is sought beyond these: the oversampling, and the peak in thresholds.
_OVERSAMPLINGS, _PEAKS = (1.1, 1000.0), (1e-3, 1e5)


class Outlook(NamedTuple):
    """What decides whether the search succeeds."""

    margin: float
    # The margin of a sample that is predicted from both sides.
    two_sided: float
    # The log of how many openings a cold start must sift.
    openings: float
    length: int
    # The margin, over the whole record, against each of `_PATTERNS`.
    patterns: tuple[float, ...]


class Fit(NamedTuple):
    """How often the search fails. bench/test_plan.py fits these to the decoder."""

    # The lock is lost once in 4,096 samples at this margin, and ever less often above it.
    holding: float
    sharpness: float
    # A start is expected to fail once at starting + per_margin * margin nats of openings, and as a
    # power of those.
    starting: float
    per_margin: float
    steepness: float
    # The share of the other margins that learned models keep.
    efficiency: float

    def hazard(self, outlook: Outlook) -> float:
        """The log of the failures expected in a record.

        A lock may be lost, or never found. Noise may look like a fold, or the band like itself plus
        a pattern, and no decoder can avoid those two.
        """
        import scipy.special

        margin, two_sided, openings, length, patterns = outlook
        lost = math.log(length / 4096) - self.sharpness * (margin**2 - self.holding**2)
        reach = self.starting + self.per_margin * min(margin, _EASY)
        unstarted = self.steepness * math.log(max(openings, 1e-3) / max(reach, 1))
        rivals = np.log([2 * length, *(count for *_, count in _PATTERNS)])
        mistaken = rivals + scipy.special.log_ndtr(
            -self.efficiency * np.array([two_sided, *patterns])
        )
        return float(np.logaddexp.reduce([lost, unstarted, *mistaken]))


FIT = Fit(
    holding=2.538,
    sharpness=0.835,
    starting=-9.558,
    per_margin=11.738,
    steepness=3.532,
    efficiency=0.896,
)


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
        Whether those would reach the chance asked for, too. B²R² needs a record with a quiet end,
        and `OnePathStream` leaves some hundreds of samples untrusted while it finds a lock.
    calibrated : bool
        Whether the design lies where the model was compared with the decoder.
    integer_stream : bool
        Whether `IntegerStream`, run on a simulated record, trusts nine samples in ten.
    one_path_reason, integer_reason : str
        Why that stream would not do; empty if it would.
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
    integer_stream: bool = False
    one_path_reason: str = ""
    integer_reason: str = ""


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

    def outlook(self, taps: int = _SEARCH_TAPS) -> Outlook:
        """For a predictor of so many taps, by Levinson's recursion."""
        lags = np.sinc(np.arange(taps + 1) / self.oversampling)
        # The recursion has no digits for a floor more than 120 dB down, here or in the core.
        lags[0] += max((self.total_noise / self.deviation) ** 2, 1e-12 * self.oversampling)
        whitener, variances = np.zeros(taps + 1), [lags[0]]
        whitener[0] = 1
        for order in range(1, taps + 1):
            reflection = whitener[:order] @ lags[order:0:-1] / variances[-1]
            whitener[: order + 1] -= reflection * whitener[order::-1]
            variances.append(variances[-1] * (1 - reflection**2))
        errors = self.deviation * np.sqrt(variances) / self.threshold
        margin = 1 / float(errors[-1])
        openings = float(np.log(np.maximum(LIMIT * errors, 1)).sum())
        periods, sizes, _ = np.array(_PATTERNS).T
        gains = np.abs(np.exp(2j * np.pi * np.outer(1 / periods, np.arange(taps + 1))) @ whitener)
        patterns = tuple(margin * sizes * math.sqrt(self.length / 2) * gains)
        return Outlook(
            margin, margin * float(np.linalg.norm(whitener)), openings, self.length, patterns
        )

    def hazard(self) -> float:
        return FIT.hazard(self.outlook())

    def rounding_holds(self, taps: int, success: float) -> bool:
        """Whether rounding each sample as it comes reaches that chance."""
        slips = math.erfc(self.outlook(taps).margin / math.sqrt(2))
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
        **{name: known.get(name, math.nan) for name in Design._fields[:4]},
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
        else scipy.optimize.brentq(excess, easiest, hardest, xtol=1e-4)
    )
    # A hair to the safe side, so that the chance is reached and not just approached.
    return _changed(design, name, math.exp(root + math.copysign(2e-4, easiest - hardest)))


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


def _against_one_path(design: Design, wanted: float) -> str:
    outlook = design.outlook(_ONE_PATH_TAPS)
    if not design.rounding_holds(_ONE_PATH_TAPS, wanted):
        return (
            f"OnePathStream would slip: its margin of {outlook.margin:.1f} is too low for one path"
        )
    # It waits for an opening that one path can follow, which takes about a thousand samples at
    # five nats. The longer the record, the longer it may wait.
    if not outlook.openings < math.log(design.length / 24):
        return "OnePathStream would take too long to lock: the signal is too loud to start on"
    return ""


def _against_integers(design: Design) -> str:
    step, start, length = 4096, 600, 4096
    shape = signals.bandlimited_noise(start + length, max(design.oversampling, 1.001), seed=0)
    noise = np.random.default_rng(0).normal(0, design.total_noise, shape.size)
    turns = (design.peak * shape + noise) / (2 * design.threshold)
    codes = np.floor(np.nan_to_num(turns) % 1 * step).astype(np.int16)
    share = IntegerStream(step).process(codes).trusted[start:].mean()
    if share > 0.9:
        return ""
    # Its error is doubted from 0.23 of a step, which is four deviations at this margin.
    noisy = design.outlook(_INTEGER_TAPS).margin < 9
    cause = (
        "its prediction errors come too near the threshold"
        if noisy
        else "no difference of the signal is small enough to start on, or it is too tall"
    )
    return f"IntegerStream would trust {share:.0%} of the samples: {cause}"


def _assess(design: Design, wanted: float) -> Plan:
    noise, bits = design.total_noise, design.bits
    gain = design.peak / design.threshold
    if bits is not None:
        gain = design._replace(threshold=design.peak).total_noise / noise
    elif noise > 0:
        bits = max(math.ceil(math.log2(_quantisation(design.threshold, 0) / noise)), 1)
    place = design.oversampling, design.peak / design.threshold, design.length
    one_path, integer = _against_one_path(design, wanted), _against_integers(design)
    return Plan(
        threshold=design.threshold,
        peak=design.peak,
        oversampling=design.oversampling,
        noise=noise,
        margin=design.outlook().margin,
        success=math.exp(-math.exp(min(design.hazard(), 7))),
        length=design.length,
        bits=bits,
        gain_db=20 * math.log10(gain),
        one_path_stream=not one_path,
        b2r2=design._replace(oversampling=max(design.oversampling / 1.05, 1)).rounding_holds(
            _B2R2_TAPS, wanted
        ),
        calibrated=all(
            low <= own <= high for own, (low, high) in zip(place, _CALIBRATED, strict=True)
        ),
        integer_stream=not integer,
        one_path_reason=one_path,
        integer_reason=integer,
    )
