"""The default joint filter with filterpy's KalmanFilter doing its algebra, for benchmarks.joint_filter.

It runs in the peers' environment, and shares the table lookup, the constants and the relock with ours.
"""

import math

import numpy as np
from filterpy.kalman import KalmanFilter

from estimators.paintpot import joint


def around(angle):
    return math.remainder(angle, math.tau)


def follow(model, rows):
    """The rows and results of ``joint.follow``, for a wheel and a log with a commanded speed."""
    kalman = KalmanFilter(dim_x=2, dim_z=1, dim_u=1)
    kalman.H, kalman.B = np.array([[1.0, 0.0]]), np.array([[1.0], [0.0]])
    kalman.P = np.diag([math.pi**2, joint.START_DRIFT_VARIANCE])
    half, sense = abs(model.backlash_rad) / 2, math.copysign(1.0, model.backlash_rad)
    floor = min(wiper.bias_rad for wiper in model.wipers) ** 2
    jitter = joint.JITTER * min(wiper.fit_error_rad for wiper in model.wipers)
    arcs = [(wiper.middle_rad, wiper.reach_rad) for wiper in model.wipers]
    lead = anchor = command = lag = locked_out_s = 0.0
    lead_variance, sure, refused, disputes, misses = half**2, False, False, 0, 0
    for dt, speed, z0, r0, z1, r1 in rows:
        kalman.P[1, 1] += joint.COMMAND_DOUBT * (speed - command) ** 2
        if abs(speed) < abs(command):
            kalman.x[1, 0] *= speed / command
        command = speed
        taken = min(max(lead + speed * dt, -half), half)
        lead_variance = min(lead_variance + joint.SLACK_DOUBT * half * abs(taken - lead), half**2)
        q = joint.SWERVE_ACCELERATION if refused else joint.COMMANDED_ACCELERATION
        kalman.F[0, 1] = dt
        kalman.Q[0, 0] = q * dt**3 / 3 if dt else joint.UNTIMED_VARIANCE
        kalman.Q[0, 1] = kalman.Q[1, 0] = q * dt**2 / 2
        kalman.Q[1, 1] = q * dt
        kalman.predict(u=speed * dt - (taken - lead) * sense)
        lead, heard, tried = taken, False, False

        if kalman.P[0, 0] < joint.LOST_VARIANCE:
            for z, r, (middle, reach) in zip((z0, z1), (r0, r1), arcs, strict=True):
                position = kalman.x.item(0)
                if z == z and abs(around(position - middle)) <= reach:
                    tried, innovation = True, around(z - position)
                    surprise = innovation**2 / (joint.GATE * (kalman.P.item(0) + r) + joint.GATE_FLOOR)
                    if surprise < 1:
                        kalman.update(position + innovation, R=r / (1 - surprise) ** 2)
                        lag += (innovation - lag) * dt / (dt + joint.LAG_S)
                        heard = True

        position, variance, refused = kalman.x.item(0), kalman.P.item(0), tried and not heard
        read = z0 == z0 or z1 == z1
        agreed = z0 == z0 and z1 == z1 and around(z0 - z1) ** 2 < joint.AGREEMENT * (r0 + r1)
        if agreed:
            near = around(z0 - position) ** 2 < joint.GATE * r0 + joint.GATE_FLOOR
            disputes, sure = 0 if near else disputes + 1, sure or near
        misses, locked_out_s = (0, 0.0) if heard else (misses + read, locked_out_s + dt * read)
        if read and (
            disputes >= joint.RELOCK_ROWS
            or (misses >= joint.RELOCK_ROWS and locked_out_s > joint.LOCKOUT_S)
            or (misses and variance >= joint.LOST_VARIANCE)
            or (disputes and (not sure or locked_out_s > joint.DISPUTE_S))
        ):
            unknown = variance > 1
            position, variance, sure = joint.lock(model, z0, r0, z1, r1, agreed)
            anchor = position if unknown else anchor
            kalman.x[1, 0], kalman.P = 0.0, np.diag([variance, joint.START_DRIFT_VARIANCE])
            disputes, misses, lag, locked_out_s = 0, 0, 0.0, 0.0

        kalman.x[0, 0] = position = around(position)
        if abs(moved := around(position - anchor)) > jitter:
            moved -= math.copysign(jitter, moved)
            anchor = around(anchor + moved)
            if variance < joint.LOST_VARIANCE and (moved * speed >= 0 or lead_variance < half**2 / 3):
                lead = min(max(lead + joint.PUSH * moved, -half), half)
                lead_variance *= half / (half + joint.PUSH * abs(moved) + 1e-9)
        yield position + sense * lead
        yield (
            variance * (joint.NOISE_SHARE if heard else 1)
            + lag**2
            + floor
            + lead_variance
            + (half - abs(lead)) ** 2 / 4
            + (not sure) * joint.UNSURE_VARIANCE
        )
