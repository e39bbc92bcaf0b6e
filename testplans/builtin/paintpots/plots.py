"""A calibration's plots: the track with its gaps and dropouts, and what each curve gets wrong."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimators.arrays import Floats, wrap
from estimators.errors import FitError
from estimators.paintpot.calibration import Samples, Survey
from estimators.paintpot.model import CHANNELS, Calibration, Wiper
from testplans import Band, BenchError, Data, Findings, Plot, Series, Table

Logs = Callable[[Data], Sequence[Table]]


def track(logs: Logs, data: Data, findings: Findings) -> Plot | None:
    model, surveys = _surveyed(logs, data, findings)
    series = []
    if model is None:
        for name, table in (
            (name, table) for table in data.traces.get("sweep", ()) for name in CHANNELS["wheel"]
        ):
            if name in table:
                series.append(Series(name, table["angle"], table[name], "points"))
        return Plot("Track", "Angle (rad)", "Reading (counts)", series) if series else None
    bands = []
    for wiper, survey in surveys:
        angle, off = _shown(model, survey.angle), survey.track.inside & ~survey.track.contact
        series.append(Series(wiper.channel, angle[~off], survey.counts[~off], "points"))
        if off.any():
            series.append(Series(f"{wiper.channel} dropouts", angle[off], survey.counts[off], "faults"))
        curve = _shown(model, np.array(wiper.angle_rad))
        seams = np.flatnonzero(np.abs(np.diff(curve)) > math.pi) + 1
        x, y = (np.insert(values, seams, np.nan) for values in (curve, wiper.knots))
        series.append(Series(f"{wiper.channel} curve", x, y))
        bands += _gap_bands(wiper)
    return Plot("Track", "Angle (rad)", "Reading (counts)", series, bands)


def errors(logs: Logs, data: Data, findings: Findings) -> Plot | None:
    model, surveys = _surveyed(logs, data, findings)
    if model is None:
        return None
    series = []
    for wiper, survey in surveys:
        contact = survey.track.contact
        angle, counts = survey.angle[contact], survey.counts[contact]
        curve = (
            np.interp(counts, wiper.knots, wiper.angle_rad) + survey.side[contact] * model.backlash_rad / 2
        )
        for name, guess in (("cubic", np.polyval(wiper.cubic, counts)), ("monotone curve", curve)):
            series.append(
                Series(f"{wiper.channel} {name}", _shown(model, angle), wrap(guess - angle), "points")
            )
    return Plot("Error of each curve", "Angle (rad)", "Error (rad)", series)


def _surveyed(
    logs: Logs, data: Data, findings: Findings
) -> tuple[Calibration | None, list[tuple[Wiper, Survey]]]:
    if "paintpot" not in findings.models:
        return None, []
    try:
        model = Calibration.load(findings.models["paintpot"])
        samples = Samples(logs(data), model.sensor)
        return model, [(wiper, samples.survey(wiper.channel)) for wiper in model.wipers]
    except (FitError, BenchError):
        return None, []


def _shown(model: Calibration, angle: Floats) -> Floats:
    return wrap(angle) if model.sensor == "wheel" else angle


def _gap_bands(wiper: Wiper) -> list[Band]:
    """Two bands for a gap that lies across the seam at pi."""
    if wiper.gap_centre_rad is None or wiper.gap_width_rad is None:
        return []
    start, end = (wiper.gap_centre_rad + way * wiper.gap_width_rad for way in (-0.5, 0.5))
    pieces = [(max(start + turn, -math.pi), min(end + turn, math.pi)) for turn in (-math.tau, 0.0, math.tau)]
    return [Band(f"{wiper.channel} gap", low, high) for low, high in pieces if low < high]
