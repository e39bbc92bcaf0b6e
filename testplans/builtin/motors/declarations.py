"""What ``motor-model`` takes, records and measures."""

from pydantic import Field

from testplans import Params, Plan
from testplans.builtin.motors import reference_loop


class MotorParams(Params):
    rated_volts: float = Field(6.0, ge=0.5, le=60)
    """The top of the sweep."""
    current_limit_a: float | None = Field(None, ge=0.005)
    """The most that the motor may draw. Without it, 0.5 A or the bench's limit if that is less."""
    counts_per_turn: float = Field(1200, gt=0)
    """Tachometer counts for one turn of the output shaft."""
    points: int = Field(12, ge=3, le=100)
    """Voltages in the sweep."""
    settle_s: float = Field(0.3, ge=0.05, le=5)
    """The wait at each voltage. The step lasts three times this, so raise it for a flywheel."""
    supply_volts: float | None = Field(None, gt=0)
    """For a log with a duty column and no voltage: the voltage at full duty."""
    series_ohm: float = Field(0.0, ge=0)
    """For a log: shunt and leads between where its voltage was measured and the motor."""


plan = Plan(
    "motor-model",
    "A motor's speed and current against voltage, its resistance and its time constant",
    params=MotorParams,
    mounts="motor",
    may_limit=True,  # So that a motor which seizes fails. Any other cause of it is still the bench's error.
)

REFERENCE = plan.trace("reference", **reference_loop.CHANNELS)
SWEEP = plan.trace("sweep", time="s", voltage="V", current="A", speed="rpm")
STEP = plan.trace("step", time="s", speed="rpm")
plan.accepts(SWEEP, optional=("time", "voltage", "current"), duty="")

ALPHA = plan.measurement(
    "alpha",
    "rpm/V",
    low=0.01,
    about="Speed gained for each volt",
    if_low="The motor is too slow for its voltage",
    if_high="The motor is too fast for its voltage: another gear ratio, or a weak magnet",
)
BETA = plan.measurement(
    "beta",
    "rpm",
    about="Where the speed line meets zero volts",
    if_low="Friction is high",
    if_high="Speed is not in proportion to voltage",
)
R_SQUARED = plan.measurement(
    "r_squared",
    low=0.98,
    marginal_low=0.995,
    about="How well one straight line gives the speed",
    if_low="Speed is not a straight line in voltage",
)
START_VOLTAGE = plan.measurement(
    "start_voltage", "V", about="Where the speed line meets zero speed", if_high="Friction is high"
)
FRICTION = plan.measurement(
    "friction",
    high=0.25,
    marginal_high=0.15,
    about="The start voltage over the rated one (3 V at least): the share of stall torque lost inside",
    if_high="Friction is high: a bearing or a gear binds",
)
RESISTANCE = plan.measurement(
    "resistance",
    "ohm",
    low=0.1,
    high=1000,
    about="Of the winding and brushes, from stalled points",
    if_low="The winding has shorted turns",
    if_high="The winding or its brushes conduct poorly",
)
RUN_SLOPE = plan.measurement(
    "run_slope", "A/V", about="Free-running current gained for each volt", if_high="The grease drags"
)
RUN_CURRENT = plan.measurement(
    "run_current",
    "A",
    about="Where the free-running current line meets zero volts",
    if_high="Friction is high",
)
TIME_CONSTANT = plan.measurement(
    "time_constant",
    "s",
    about="Of the speed, after a step in voltage",
    if_high="The motor is slow to respond",
)
DELAY = plan.measurement("delay", "s", about="From a step in voltage to the start of the response")
FINAL_SPEED = plan.measurement("final_speed", "rpm", about="Where that step settles")
BREAKAWAY = plan.measurement(
    "breakaway_voltage",
    "V",
    about="The edge of the dead band: the least voltage seen to turn it, in the worse direction",
    if_high="The motor sticks",
)
ASYMMETRY = plan.measurement(
    "asymmetry",
    about="How much faster forward is than reverse, as a share",
    if_low="The motor is slower forward than in reverse",
    if_high="The motor is faster forward than in reverse",
)
