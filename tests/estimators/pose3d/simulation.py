"""A robot like that of Socas and others, moved by rotation matrices, apart from the product's formulas."""

import numpy as np
from scipy.spatial.transform import Rotation

TRACK_M = 0.066
STRAIGHT, ARC = (0.108, 0.108), (0.175, 0.103)
MIXED = [(5.0, *STRAIGHT), (1.44, *ARC)] * 10
"""Legs of seconds, left speed and right speed: 7.4 m of straights and quarter turns."""
CIRCLES = [(10.0, *ARC)]
CLIMB = [(10.0, 0.103, 0.103)]
_FINE_S = 0.02


def plane(elevation_deg, bank_deg=0.0):
    return lambda time_s, y_m: (elevation_deg, bank_deg)


def ramp(elevation_deg, from_m, to_m=np.inf):
    return lambda time_s, y_m: (elevation_deg * (from_m < y_m < to_m), 0.0)


def banking(time_s, y_m):
    return 15, -10 * min(max(time_s - 20, 0) / 20, 1)


def rolling(time_s, y_m):
    return 10 * np.sin(time_s / 4), 8 * np.cos(time_s / 5.5) - 8


def cone(time_s, y_m):
    """Always 15 degrees steep, while uphill swings by 1 degree a second."""
    steep, swing = np.radians([15, time_s])
    elevation = np.arctan2(np.sin(steep) * np.cos(swing), np.cos(steep))
    return np.degrees(elevation), np.degrees(np.arcsin(np.sin(steep) * np.sin(swing)))


def drive(
    legs, floor, seed, *, period_s=0.2, unequal=0.01, noise_g=0.015, slip=0.0005, count_m=1e-4, inertia=True
):
    """The log's columns, and the true x, y, z, heading, elevation and bank at each row.

    ``floor`` gives the elevation and bank in degrees for a time and a y. ``slip`` is in m per root metre.
    """
    random = np.random.default_rng(seed)
    speeds = np.concatenate([np.tile(leg[1:], (round(leg[0] / _FINE_S), 1)) for leg in legs])
    rims = speeds * _FINE_S
    grounds = rims + random.normal(0, slip, rims.shape) * np.sqrt(np.abs(rims))
    slope = floor(0.0, 0.0)
    attitude, place, heading, rows = _surface(*slope), np.zeros(3), 0.0, []
    for index, (left, right) in enumerate([(0.0, 0.0), *grounds]):
        cos, sin = np.cos((left - right) / TRACK_M / 2), np.sin((left - right) / TRACK_M / 2)
        half = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        place = place + (attitude @ half)[:, 1] * (left + right) / 2
        attitude, heading = attitude @ half @ half, heading + (left - right) / TRACK_M
        if (there := floor(index * _FINE_S, place[1])) != slope:
            slope, axis = there, np.cross(attitude[:, 2], _surface(*there)[:, 2])
            lean = axis / np.sinc(np.arcsin(np.linalg.norm(axis)) / np.pi)
            attitude = Rotation.from_rotvec(lean).as_matrix() @ attitude
        rows.append([*place, heading, *np.radians(slope), *-attitude[2]])
    rows = np.array(rows)
    speed, rate = np.append(0, speeds.mean(axis=1)), np.append(0, -np.diff(speeds)[:, 0] / TRACK_M)
    rows[:, 6:8] -= inertia * np.column_stack([speed * rate, np.diff(speed, prepend=0) / _FINE_S]) / 9.81
    counted = np.cumsum(np.insert(rims, 0, 0, axis=0), axis=0) * [1 + unequal / 2, 1 - unequal / 2]
    fine_s = np.arange(len(rows)) * _FINE_S
    time_s = np.arange(0, fine_s[-1] + 1e-9, period_s)
    columns = np.array([np.interp(time_s, fine_s, column) for column in np.hstack([rows, counted]).T])
    log = dict(zip(("left", "right"), np.floor(columns[9:] / count_m) * count_m, strict=True), time=time_s)
    log |= zip(("accel_x", "accel_y", "accel_z"), random.normal(columns[6:9], noise_g), strict=True)
    return log, columns[:6]


def mean_error_mm(found, truth):
    return 1000 * np.linalg.norm([found["x_m"], found["y_m"], found["z_m"]] - truth[:3], axis=0).mean()


def _surface(elevation_deg, bank_deg):
    return Rotation.from_euler("XY", [elevation_deg, -bank_deg], degrees=True).as_matrix()
