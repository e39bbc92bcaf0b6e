import numpy as np
import pytest

from estimators.docking.fit import Sweep, fit_ir
from estimators.errors import FitError


def sweep(rows=600, ambient=80.0, shift_m=0.015, noise=0.04, seed=0):
    random = np.random.default_rng(seed)
    distance, receiver, emitter = random.uniform([0.09, -1.2, -0.8], [0.4, 1.2, 0.8], (rows, 3)).T
    light = 47.7 / (distance + shift_m) ** 2 * np.cos(1.12 * receiver) * np.maximum(0.66 - abs(emitter), 0)
    return Sweep(ambient + light + random.normal(0, 2 + noise * light), distance, receiver, emitter)


def test_the_papers_constants_are_recovered_with_ambient_light_and_a_shifted_scale():
    found = fit_ir(sweep())
    assert found.curve.aligned_gain == pytest.approx(31.5, rel=0.03)
    assert found.curve.offset == pytest.approx(80, abs=1)
    assert found.curve.distance_offset == pytest.approx(0.015, abs=0.003)
    assert found.curve.receiver_rate == pytest.approx(1.12, abs=0.01)
    assert found.curve.emitter_cutoff == pytest.approx(0.66, abs=0.005)
    assert found.noise_slope == pytest.approx(0.04, abs=0.005)
    assert found.noise_floor == pytest.approx(2, abs=0.5)
    assert found.receiver_width_rad == pytest.approx(2 * np.arccos(0.5) / 1.12, abs=0.1)


def test_noise_that_does_not_grow_has_no_slope():
    found = fit_ir(sweep(noise=0))
    assert found.noise_slope < 0.002
    assert found.noise_floor == pytest.approx(2, rel=0.15)


def test_rows_outside_the_beam_that_all_read_alike_do_not_hide_the_noise():
    random = np.random.default_rng(0)
    distance, emitter = random.uniform([0.12, -1.5], [0.3, 1.5], (600, 2)).T
    light = 47.7 / distance**2 * np.maximum(0.66 - abs(emitter), 0)
    found = fit_ir(Sweep(np.round(30 + random.normal(light, 0.04 * light)), distance, 0 * emitter, emitter))
    assert found.noise_slope == pytest.approx(0.04, abs=0.006)


def test_a_distance_scale_that_shows_no_shift_is_left_alone():
    assert fit_ir(sweep(shift_m=0.0)).curve.distance_offset == 0


def test_saturated_missing_and_wild_readings_do_not_bend_the_fit():
    rows = sweep()
    rows.signal[:] = np.minimum(rows.signal, 1023)
    rows.signal[::50], rows.distance_m[7] = 0, np.nan
    found = fit_ir(rows, full_scale=1023)
    assert found.saturated == np.count_nonzero(np.delete(rows.signal, 7) == 1023) > 0
    assert found.curve.aligned_gain == pytest.approx(31.5, rel=0.05)


def test_the_papers_own_design_of_two_distances_leaves_the_scale_alone():
    distance, angle = (each.ravel() for each in np.meshgrid([0.15, 0.25], np.linspace(0, 0.6, 7)))
    found = fit_ir(Sweep(47.7 / distance**2 * (0.66 - angle), distance, 0 * angle, angle))
    assert found.fitted == {"aligned_gain", "offset", "emitter_cutoff"}
    assert found.curve.aligned_gain / found.curve.emitter_cutoff == pytest.approx(47.7, rel=1e-4)


@pytest.mark.parametrize(
    ("signal", "distance", "why"),
    [
        (np.zeros(9), np.linspace(0.1, 0.4, 9), "never changes"),
        (np.arange(9.0), np.full(9, 0.2), "Neither the distance nor an angle"),
        (np.arange(9.0), np.linspace(0.1, 0.4, 9), "rises"),
        (np.array([9.0, 4.0]), np.array([0.1, 0.2]), "missing"),
        (np.random.default_rng(1).normal(100, 5, 200), np.linspace(0.1, 0.4, 200), "follow|rises"),
    ],
)
def test_a_useless_sweep_is_declined(signal, distance, why):
    with pytest.raises(FitError, match=why):
        fit_ir(Sweep(signal, distance, 0 * distance, 0 * distance))
