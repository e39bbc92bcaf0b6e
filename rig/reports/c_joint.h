/* A PaintPot's joint angle, one sample at a time: hilrig's default filter, in single precision.
 *
 *     hilrig_joint joint;
 *     hilrig_joint_start(&joint, &hilrig_paintpot);
 *     hilrig_joint_update(&joint, dt_s, wiper0, wiper1, speed_rad_s);   then read joint.angle_rad
 *
 * NAN stands for a missing reading or an unknown speed, so do not build with -ffast-math.
 */

#define HILRIG_PI 3.14159265f
#define HILRIG_TURN 6.28318531f

typedef struct {
    const float *angle_rad; /* at even steps from low_counts to high_counts */
    const float *noise_rad;
    int steps;
    int input; /* 0 or 1: which reading of hilrig_joint_update is this wiper's */
    float low_counts, high_counts, overrun_counts;
    float middle_rad, reach_rad;
    float dropouts;
} hilrig_wiper;

typedef struct {
    bool wheel;
    int wipers;
    float full_scale;        /* of the calibration's ADC, or 0 if it was made in volts */
    float counts_per_count;  /* the calibration's, for one of this ADC's */
    float half_backlash_rad, backlash_sense;
    float floor_variance, jitter_rad;
    hilrig_wiper wiper[2];
} hilrig_sensor;

typedef struct {
    float angle_rad; /* A wheel's is within +-pi. Until a wiper has read, it is 0 with a sigma of pi. */
    float sigma_rad;

    const hilrig_sensor *sensor;
    float position, drift; /* of the wipers on the track; drift is their speed less the commanded one */
    float variance, cross, drift_variance;
    float lead, lead_variance; /* how far the joint is ahead of the wipers, within the backlash */
    float lag;                 /* the mean of the recent innovations */
    float anchor, command, locked_out_s;
    unsigned char disputes, misses;
    bool commanded, sure, refused;
} hilrig_joint;

typedef struct {
    bool valid;
    float angle_rad, variance;
} hilrig_reading;

static inline float hilrig_square(float x) { return x * x; }

static inline float hilrig_within(float x, float low, float high) { return x < low ? low : x > high ? high : x; }

static inline float hilrig_wrap(float angle)
{
    return angle >= -HILRIG_PI && angle < HILRIG_PI ? angle
                                                    : angle - HILRIG_TURN * floorf(angle / HILRIG_TURN + 0.5f);
}

static inline float hilrig_between(const float *table, int cell, float part)
{
    const float below = HILRIG_LOAD(table + cell);
    return below + part * (HILRIG_LOAD(table + cell + 1) - below);
}

/* One wiper's own angle, with no filter. `index` is its place in sensor->wiper. */
static inline hilrig_reading hilrig_wiper_read(const hilrig_sensor *sensor, int index, float reading)
{
    const hilrig_wiper *wiper = &sensor->wiper[index];
    const float counts = reading * sensor->counts_per_count;
    hilrig_reading result = {false, 0.0f, 0.0f};
    if (index >= sensor->wipers || !(counts >= wiper->low_counts - wiper->overrun_counts) ||
        counts > wiper->high_counts + wiper->overrun_counts ||
        (sensor->full_scale > 0 && (counts <= 0 || counts > sensor->full_scale - 0.001f))) {
        return result;
    }
    const float steps_per_count = (float)wiper->steps / (wiper->high_counts - wiper->low_counts);
    const float within = hilrig_within(counts, wiper->low_counts, wiper->high_counts);
    const float place = (within - wiper->low_counts) * steps_per_count;
    const int cell = (int)place < wiper->steps ? (int)place : wiper->steps - 1;
    result.valid = true;
    result.angle_rad = hilrig_between(wiper->angle_rad, cell, place - (float)cell);
    result.variance = hilrig_square(hilrig_between(wiper->noise_rad, cell, place - (float)cell));
    if (counts < within || counts > within) { /* Past an end, carry on with the slope of the last eighth. */
        const int eighth = wiper->steps / 8;
        const float *from = wiper->angle_rad + (counts < within ? 0 : wiper->steps - eighth);
        const float rise = HILRIG_LOAD(from + eighth) - HILRIG_LOAD(from);
        const float beyond = (counts - within) * steps_per_count * rise / (float)eighth;
        result.angle_rad += beyond;
        result.variance += hilrig_square(0.1f * beyond);
    }
    return result;
}

static inline void hilrig_joint_start(hilrig_joint *joint, const hilrig_sensor *sensor)
{
    memset(joint, 0, sizeof *joint);
    joint->sensor = sensor;
    joint->sigma_rad = HILRIG_PI;
    joint->variance = HILRIG_PI * HILRIG_PI;
    joint->drift_variance = HILRIG_START_DRIFT_VARIANCE;
    joint->lead_variance = hilrig_square(sensor->half_backlash_rad);
}

/* The command takes up the slack before it moves the wipers. */
static inline void hilrig_joint_predict(hilrig_joint *j, float dt, float speed)
{
    const float half = j->sensor->half_backlash_rad;
    if (speed > -HILRIG_HUGE && speed < HILRIG_HUGE) {
        j->drift_variance += HILRIG_COMMAND_DOUBT * hilrig_square(speed - j->command);
        if (!j->commanded) {
            j->drift = 0;
            j->commanded = true;
        } else if (fabsf(speed) < fabsf(j->command)) {
            j->drift *= speed / j->command; /* Most of the drift is an error of gain. */
        }
        j->command = speed;
    }
    const float push = j->command * dt;
    const float taken = hilrig_within(j->lead + push, -half, half);
    j->position += j->drift * dt + push - (taken - j->lead) * j->sensor->backlash_sense;
    const float doubt = HILRIG_SLACK_DOUBT * half * fabsf(taken - j->lead);
    j->lead_variance = hilrig_within(j->lead_variance + doubt, 0, half * half);
    j->lead = taken;
    const float wander = dt * (j->refused     ? HILRIG_SWERVE_ACCELERATION
                               : j->commanded ? HILRIG_COMMANDED_ACCELERATION
                                              : HILRIG_FREE_ACCELERATION);
    j->variance += dt > 0 ? dt * (2 * j->cross + dt * (j->drift_variance + wander / 3)) : HILRIG_UNTIMED_VARIANCE;
    j->cross += dt * (j->drift_variance + wander / 2);
    j->drift_variance += wander;
}

/* With each wiper that should be on the paint and reads near the prediction. True if any did. */
static inline bool hilrig_joint_correct(hilrig_joint *j, const hilrig_reading *z, float dt)
{
    const bool lost = !(j->variance < HILRIG_LOST_VARIANCE);
    bool tried = false, heard = false;
    for (int i = 0; i < 2 && !lost; i++) {
        const hilrig_wiper *wiper = &j->sensor->wiper[i];
        if (!z[i].valid ||
            (j->sensor->wheel && fabsf(hilrig_wrap(j->position - wiper->middle_rad)) > wiper->reach_rad)) {
            continue;
        }
        tried = true;
        const float innovation = hilrig_wrap(z[i].angle_rad - j->position);
        const float gate = HILRIG_GATE * (j->variance + z[i].variance) + HILRIG_GATE_FLOOR;
        const float surprise = hilrig_square(innovation) / gate;
        if (surprise < 1) {
            const float weight = hilrig_square(1 - surprise);
            const float scale = weight / (weight * j->variance + z[i].variance);
            const float gain = scale * j->variance;
            j->position += gain * innovation;
            j->drift += scale * j->cross * innovation;
            j->drift_variance -= scale * j->cross * j->cross;
            j->cross *= 1 - gain;
            j->variance *= 1 - gain;
            j->lag += (innovation - j->lag) * dt / (dt + HILRIG_LAG_S);
            heard = true;
        }
    }
    j->refused = tried && !heard;
    return heard;
}

/* The position from one row alone. Of two readings that disagree, the true one puts the other wiper in its gap. */
static inline void hilrig_joint_lock(hilrig_joint *j, const hilrig_reading *z, bool agreed)
{
    const hilrig_wiper *wiper = j->sensor->wiper;
    int chosen = !z[0].valid;
    j->sure = true;
    if (agreed) {
        const float share = z[0].variance / (z[0].variance + z[1].variance);
        j->position = z[0].angle_rad + hilrig_wrap(z[1].angle_rad - z[0].angle_rad) * share;
        j->variance = z[1].variance * share;
        return;
    }
    if (z[0].valid && z[1].valid) {
        const float depth0 = wiper[1].reach_rad - fabsf(hilrig_wrap(z[0].angle_rad - wiper[1].middle_rad));
        const float depth1 = wiper[0].reach_rad - fabsf(hilrig_wrap(z[1].angle_rad - wiper[0].middle_rad));
        const bool fits0 = depth0 < HILRIG_NEAR_GAP_RAD, fits1 = depth1 < HILRIG_NEAR_GAP_RAD;
        j->sure = fits0 != fits1;
        chosen = fits0 || fits1 ? depth0 > depth1 : wiper[0].dropouts > wiper[1].dropouts;
    }
    j->position = z[chosen].angle_rad;
    j->variance = z[chosen].variance;
}

/* Start again if both wipers dispute the state, or the gate has let nothing through for too long. */
static inline void hilrig_joint_recover(hilrig_joint *j, const hilrig_reading *z, bool heard, float dt)
{
    const bool agreed = z[0].valid && z[1].valid &&
                        hilrig_square(hilrig_wrap(z[0].angle_rad - z[1].angle_rad)) <
                            HILRIG_AGREEMENT * (z[0].variance + z[1].variance);
    if (agreed) {
        const bool close = hilrig_square(hilrig_wrap(z[0].angle_rad - j->position)) <
                           HILRIG_GATE * z[0].variance + HILRIG_GATE_FLOOR;
        j->disputes = (unsigned char)(close ? 0 : j->disputes + 1);
        j->sure = j->sure || close;
    }
    if (heard) {
        j->misses = 0;
        j->locked_out_s = 0;
    } else if (z[0].valid || z[1].valid) {
        j->misses = (unsigned char)(j->misses + (j->misses < HILRIG_RELOCK_ROWS));
        j->locked_out_s += dt;
    }
    if ((z[0].valid || z[1].valid) &&
        (j->disputes >= HILRIG_RELOCK_ROWS || (j->misses >= HILRIG_RELOCK_ROWS && j->locked_out_s > HILRIG_LOCKOUT_S) ||
         (j->misses && j->variance >= HILRIG_LOST_VARIANCE) ||
         (j->disputes && (!j->sure || j->locked_out_s > HILRIG_DISPUTE_S)))) {
        const bool unknown = j->variance > 1;
        hilrig_joint_lock(j, z, agreed);
        j->anchor = unknown ? j->position : j->anchor;
        j->cross = j->drift = j->lag = j->locked_out_s = 0;
        j->drift_variance = HILRIG_START_DRIFT_VARIANCE;
        j->disputes = j->misses = 0;
    }
}

/* Wipers that move by more than their noise are being pushed, so the slack is on that side. */
static inline void hilrig_joint_take_up(hilrig_joint *j)
{
    const float half = j->sensor->half_backlash_rad, jitter = j->sensor->jitter_rad;
    float moved = hilrig_wrap(j->position - j->anchor);
    if (fabsf(moved) > jitter) {
        moved -= moved > 0 ? jitter : -jitter;
        j->anchor = hilrig_wrap(j->anchor + moved);
        /* Until the slack is found, a move against the command is the noise of a filter that is settling. */
        if (j->variance < HILRIG_LOST_VARIANCE && (moved * j->command >= 0 || j->lead_variance < half * half / 3)) {
            j->lead = hilrig_within(j->lead + HILRIG_PUSH * moved, -half, half);
            j->lead_variance *= half / (half + HILRIG_PUSH * fabsf(moved) + 1e-9f);
        }
    }
    if (!j->commanded && fabsf(j->drift) < HILRIG_STILL_RAD_S) {
        j->lead_variance = half * half / 3;
    }
}

/* dt_s is the time since the last call, and 0 on the first. The wipers are ADC readings; a tilt sensor ignores
 * wiper1. speed_rad_s is the joint's commanded speed, or NAN. Returns joint->angle_rad. */
static inline float hilrig_joint_update(hilrig_joint *joint, float dt_s, float wiper0, float wiper1, float speed_rad_s)
{
    const hilrig_sensor *sensor = joint->sensor;
    const float dt = dt_s > 0 && dt_s < HILRIG_HUGE ? dt_s : 0.0f;
    hilrig_reading z[2];
    for (int i = 0; i < 2; i++) {
        z[i] = hilrig_wiper_read(sensor, i, sensor->wiper[i].input ? wiper1 : wiper0);
    }
    hilrig_joint_predict(joint, dt, speed_rad_s);
    const bool heard = hilrig_joint_correct(joint, z, dt);
    hilrig_joint_recover(joint, z, heard, dt);
    if (sensor->wheel) {
        joint->position = hilrig_wrap(joint->position);
    }
    hilrig_joint_take_up(joint);

    const float angle = joint->position + sensor->backlash_sense * joint->lead;
    const float loose = sensor->half_backlash_rad - fabsf(joint->lead);
    const float astray = (heard ? HILRIG_NOISE_SHARE * joint->variance : joint->variance) + hilrig_square(joint->lag);
    const float variance = astray + sensor->floor_variance + joint->lead_variance + loose * loose / 4 +
                           (joint->sure ? 0.0f : HILRIG_UNSURE_VARIANCE);
    joint->angle_rad = sensor->wheel ? hilrig_wrap(angle) : angle;
    joint->sigma_rad = variance < HILRIG_PI * HILRIG_PI ? sqrtf(variance) : HILRIG_PI;
    return joint->angle_rad;
}
