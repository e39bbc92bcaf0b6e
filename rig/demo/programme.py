"""What the demo tests: tonight's lot, and enough earlier nights to fill the charts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rig.engine.requests import RunRequest

TONIGHT_LOT = "LOT-4"
SHORT_LIVED = "PP-wheel-short-lived"
NIGHTS = 12
MODULE = "MODULE-1"
SLOTS = {"left": "W-401", "right": "W-402", "pan": "W-404", "tilt": "T-401"}
SCHEDULES = """
[[schedule]]
name = "bench-check"
cron = "0 2 * * *"
plan = "bench-check"

[[schedule]]
name = "nightly-motor"
cron = "30 2 * * 1-5"
plan = "motor-model"
serial = "M-001"
"""
_WHEEL_DEFECTS = {3: "cracked", 7: "intermittent", 10: "high-resistance"}
_TILT_DEFECTS = {5: "scratched"}
_OTHER_INSTRUMENTS = (
    {"supply": "e36312a", "dmm": "dmm6500"},
    {"supply": "spd3303x", "dmm": "34461a"},
    {"supply": "ka3005p", "dmm": "dmm6500"},
    {"supply": "rd6006", "dmm": "34461a"},
)
"""For M-001's earlier nights. On the same instruments, a virtual run repeats to the last digit."""


@dataclass(frozen=True)
class Item:
    request: RunRequest
    nights_ago: int = 0
    minute: int = 0
    """When in that night it began."""
    instruments: Mapping[str, str] = field(default_factory=dict)
    """Models that stand in for the virtual bench's own, by role."""


def tonight() -> list[Item]:
    """Its defects are forced, so that each kind of reason shows."""
    wheels = [_sensor("wheel", 400 + n, TONIGHT_LOT, _WHEEL_DEFECTS.get(n, "none")) for n in range(1, 13)]
    tilts = [_sensor("tilt", 400 + n, TONIGHT_LOT, _TILT_DEFECTS.get(n, "none")) for n in range(1, 9)]
    motors = [RunRequest("motor-model", f"M-00{n}", part=f"AMiR-{n}") for n in (1, 2, 3)]
    return [Item(request) for request in (*wheels, *tilts, *motors, RunRequest("docking", "R-001"))]


def earlier_nights() -> list[Item]:
    """Here the sensors come as the luck of the painting has them."""
    items = []
    for night in range(NIGHTS):
        batch = 1 + night * 3 // NIGHTS
        wheel = _sensor("wheel", 100 * batch + 1 + night, f"LOT-{batch}", None)
        instruments = {}
        if night % 3 == 0:
            instruments = _OTHER_INSTRUMENTS[night // 3]
            second = RunRequest("motor-model", "M-001", part="AMiR-1", tags=instruments)
        elif night % 3 == 1:
            second = RunRequest("motor-model", f"M-{101 + night}", part="AMiR-1")
        else:
            second = RunRequest(
                "paintpot-life",
                f"L-{101 + night // 3}",
                part=SHORT_LIVED,
                lot="LIFE-1",
                params={"cycles": 400, "check_every": 400},
                defect="none",
            )
        items += [Item(wheel, NIGHTS - night), Item(second, NIGHTS - night, 5, instruments)]
    return items


def _sensor(kind: str, number: int, lot: str, defect: str | None) -> RunRequest:
    return RunRequest(
        f"paintpot-{kind}",
        f"{kind[0].upper()}-{number}",
        part=f"PP-{kind}",
        lot=lot,
        tags={"paint": f"batch-{lot[-1]}"},
        defect=defect,
    )
