"""Fits the IR model to a sweep, with ambient light, an offset of the distance scale, and the noise."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from estimators.arrays import Floats
from estimators.docking.model import IrModel
from estimators.errors import FitError

_SWEPT_RAD = 0.1
_ROWS_TO_WEIGH = 30
_MOST_ROWS_TO_SEED = 1000
_BINS = 40
_SHOWN_SIGMAS = 2.0


@dataclass(frozen=True)
class Sweep:
    """Rows of a calibration. Without distances the fit is of the angles alone, and has no gain."""

    signal: Floats
    distance_m: Floats | None
    receiver_rad: Floats
    emitter_rad: Floats

    def rows(self, chosen: np.ndarray | slice) -> "Sweep":
        distance = None if self.distance_m is None else self.distance_m[chosen]
        return Sweep(self.signal[chosen], distance, self.receiver_rad[chosen], self.emitter_rad[chosen])


@dataclass(frozen=True)
class Curve:
    """S = aligned_gain / (L + distance_offset)^2 x cos(rate receiver) x (1 - |emitter| / cutoff) + offset"""

    aligned_gain: float = 1.0
    offset: float = 0.0
    distance_offset: float = 0.0
    receiver_rate: float = IrModel.receiver_rate
    emitter_cutoff: float = IrModel.emitter_cutoff

    def light(self, sweep: Sweep) -> Floats:
        model = IrModel(self.aligned_gain / self.emitter_cutoff, self.receiver_rate, self.emitter_cutoff)
        distance = 1.0 if sweep.distance_m is None else sweep.distance_m + self.distance_offset
        return model.light(distance, sweep.receiver_rad, sweep.emitter_rad)


@dataclass(frozen=True)
class IrFit:
    curve: Curve
    fitted: frozenset[str]
    """The fields of ``curve`` that the sweep determined."""
    noise_slope: float | None
    noise_floor: float | None
    fit_error: float
    """The RMS residual, as a share of the RMS light."""
    receiver_width_rad: float | None
    """Between the half-height points of the readings themselves, whatever their shape."""
    saturated: int


def guess_full_scale(signal: Floats) -> float | None:
    """An ADC's top count, if the readings sit on one."""
    top = float(np.nanmax(signal, initial=0))
    return top if top in (255, 1023, 4095, 16383, 32767, 65535) else None


def fit_ir(sweep: Sweep, full_scale: float | None = None) -> IrFit:
    """Ordinary least squares for a short table; from 30 rows on, weighted by the fitted noise and robust."""
    columns = [sweep.signal, sweep.receiver_rad, sweep.emitter_rad]
    whole = np.isfinite(columns if sweep.distance_m is None else [*columns, sweep.distance_m]).all(axis=0)
    saturated = whole & (sweep.signal >= (full_scale or np.inf))
    sweep = sweep.rows(whole & ~saturated)
    names = _determined(sweep)
    spare = len(sweep.signal) - len(names)
    if spare < 1:
        raise FitError(f"{len(sweep.signal)} usable rows are too few to fit. Take at least {len(names) + 1}.")
    curve = _seed(sweep, names)
    curve = _refine(sweep, curve, names, None)
    noise = sigma = None
    for _ in range(2 if len(sweep.signal) >= _ROWS_TO_WEIGH else 0):
        floor, slope = _noise(sweep, curve, spare)
        sigma = floor + slope * curve.light(sweep)
        curve = _refine(sweep, curve, names, sigma)
    if "distance_offset" in names:
        curve = _shifted_if_shown(sweep, curve, names, sigma)
    if len(sweep.signal) >= _ROWS_TO_WEIGH:
        noise = _noise(sweep, curve, spare)
    light = curve.light(sweep)
    residual = sweep.signal - curve.offset - light
    if np.std(light) <= np.std(residual) / 2:
        raise FitError("The signal does not follow the distance or the angles. Is the emitter on?")
    return IrFit(
        curve,
        frozenset(names),
        noise_slope=noise and noise[1],
        noise_floor=noise and noise[0],
        fit_error=float(np.sqrt(np.mean(residual**2) / np.mean(light**2))),
        receiver_width_rad=_half_height_width(sweep, curve) if "receiver_rate" in names else None,
        saturated=int(saturated.sum()),
    )


def _determined(sweep: Sweep) -> list[str]:
    if len(sweep.signal) < 3 or not np.ptp(sweep.signal):
        raise FitError(
            "The signal is missing, saturated or never changes. Check the emitter and the receiver."
        )
    angles = {"receiver_rate": sweep.receiver_rad, "emitter_cutoff": sweep.emitter_rad}
    swept = [name for name, values in angles.items() if np.ptp(np.abs(values)) >= _SWEPT_RAD]
    distances = 0
    if sweep.distance_m is not None and np.ptp(sweep.distance_m) > 0.1 * np.abs(sweep.distance_m).max():
        distances = len(np.unique(np.round(sweep.distance_m / np.ptp(sweep.distance_m) * 50)))
    if not (swept or distances):
        raise FitError(
            "Neither the distance nor an angle is swept. Name the column that varies: "
            "--col distance=HEADER, --col receiver=HEADER:deg or --col emitter=HEADER:deg."
        )
    at_zero = sweep.distance_m is not None and sweep.distance_m.min() <= 0
    shifted = distances >= 4 or (at_zero and distances >= 3)
    if at_zero and not shifted:
        raise FitError(
            "A distance is zero or less, and there are too few to place the scale's zero. Take four."
        )
    return ["aligned_gain", "offset", *(["distance_offset"] if shifted else []), *swept]


def _seed(sweep: Sweep, names: list[str]) -> Curve:
    """The best of a coarse grid over the shape, with the gain and the ambient light solved exactly."""
    sweep = sweep.rows(slice(None, None, len(sweep.signal) // _MOST_ROWS_TO_SEED + 1))
    grids = {"receiver_rate": np.geomspace(0.4, 20, 9), "emitter_cutoff": np.geomspace(0.08, 2.5, 9)}
    if sweep.distance_m is not None:
        grids["distance_offset"] = (
            np.ptp(sweep.distance_m) * np.geomspace(0.03, 3, 6) - sweep.distance_m.min()
        )
    grids = {name: grid for name, grid in grids.items() if name in names}
    best: tuple[float, Curve] | None = None
    for values in itertools.product(*grids.values()):
        shape = Curve(**dict(zip(grids, map(float, values), strict=True)))
        light = shape.light(sweep)
        spread = light - light.mean()
        if (match := spread @ sweep.signal / (np.linalg.norm(spread) or np.inf)) > (best[0] if best else 0):
            gain = float(spread @ sweep.signal / (spread @ spread))
            offset = float(np.mean(sweep.signal - gain * light))
            best = float(match), replace(shape, aligned_gain=gain, offset=offset)
    if best is None:
        raise FitError("The signal rises as the light should fall. If the receiver pulls down, invert it.")
    return best[1]


def _refine(sweep: Sweep, curve: Curve, names: list[str], sigma: Floats | None) -> Curve:
    size = float(np.ptp(sweep.signal))
    scales = {"aligned_gain": curve.aligned_gain, "offset": size, "distance_offset": 0.1}
    lows = {"offset": -np.inf, "distance_offset": -np.inf}
    scale = np.array([scales.get(name, 1.0) for name in names])

    def at(values: Floats) -> Curve:
        return replace(curve, **dict(zip(names, (values * scale).tolist(), strict=True)))

    def residuals(values: Floats) -> Floats:
        trial = at(values)
        return (trial.light(sweep) + trial.offset - sweep.signal) / (size if sigma is None else sigma)

    start = np.array([getattr(curve, name) for name in names]) / scale
    bounds = [lows.get(name, 1e-6) for name in names], np.inf
    loss = "linear" if sigma is None else "soft_l1"
    return at(
        least_squares(residuals, start, bounds=bounds, loss=loss, f_scale=2.0, gtol=1e-12, max_nfev=100).x
    )


def _shifted_if_shown(sweep: Sweep, shifted: Curve, names: list[str], sigma: Floats | None) -> Curve:
    """The scale is left alone unless the sweep shows a shift, since a needless one blurs the gain."""
    if sweep.distance_m is None or sweep.distance_m.min() <= 0:
        return shifted
    others = [name for name in names if name != "distance_offset"]
    plain = _refine(sweep, replace(shifted, distance_offset=0.0), others, sigma)

    def cost(curve: Curve) -> float:
        errors = curve.light(sweep) + curve.offset - sweep.signal
        return float(np.sum(errors**2 if sigma is None else np.hypot(2, errors / sigma) - 2))

    spare = len(sweep.signal) - len(names)
    return shifted if cost(plain) > cost(shifted) * (1 + _SHOWN_SIGMAS**2 / spare) else plain


def _noise(sweep: Sweep, curve: Curve, spare: int) -> tuple[float, float]:
    """The floor and slope of the RMS noise against the light (the paper's Fig. 8), by maximum likelihood."""
    light = curve.light(sweep)
    errors = np.abs(sweep.signal - curve.offset - light) * np.sqrt(len(light) / spare)
    # Rows outside the beam may all read the very same count, and would then hide the slope.
    lit = light > 0
    if (
        lit.sum() >= _ROWS_TO_WEIGH
        and np.count_nonzero(errors[~lit] < 0.5 * _count(sweep)) > (~lit).sum() / 2
    ):
        light, errors = light[lit], errors[lit]
    least = 1e-6 * np.ptp(sweep.signal)
    best = (np.inf, 0.0, 0.0)
    for knee in np.geomspace(1e-4, 1e2, 61) * np.ptp(sweep.signal):
        shares = errors / (knee + light)
        slope = float(np.sqrt(np.mean(np.minimum(shares, 6 * np.median(shares) + least / knee) ** 2))) + 1e-12
        # Normal out to four sigma, with a heavy tail for wild readings.
        wild = np.maximum(shares / slope / 4, 1)
        cost = np.log(slope * (knee + light)) + (shares / slope / wild) ** 2 / 2 + 4 * np.log(wild)
        best = min(best, (float(cost.sum()), float(max(slope * knee, least)), slope))
    return best[1], best[2]


def _count(sweep: Sweep) -> float:
    """The least step between two readings."""
    return float(np.diff(np.unique(sweep.signal)).min())


def _half_height_width(sweep: Sweep, curve: Curve) -> float | None:
    facing = curve.light(replace(sweep, receiver_rad=np.zeros(len(sweep.signal))))
    bright = np.abs(sweep.emitter_rad) < curve.emitter_cutoff / 2
    if bright.sum() < 3:
        return None
    ambient = min(curve.offset, float(np.quantile(sweep.signal, 0.05)))
    angles, shares = sweep.receiver_rad[bright], (sweep.signal[bright] - ambient) / facing[bright]
    keys = angles if len(np.unique(angles)) <= _BINS else np.round(angles / np.ptp(angles) * _BINS)
    _, bins, counts = np.unique(keys, return_inverse=True, return_counts=True)
    angles, shares = np.bincount(bins, angles) / counts, np.bincount(bins, shares) / counts
    top = int(np.argmax(shares))
    edges = []
    for side in (slice(top, None), slice(top, None, -1)):
        below = int(np.argmax(shares[side] <= shares[top] / 2))
        if below:
            pair = [below, below - 1]
            edges.append(float(np.interp(shares[top] / 2, shares[side][pair], angles[side][pair])))
    if not edges:
        return None
    return edges[0] - edges[1] if len(edges) == 2 else 2 * abs(edges[0])
