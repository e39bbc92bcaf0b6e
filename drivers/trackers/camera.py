"""The ``Tracker`` role from AprilTags in a camera's view. OpenCV is imported only on connecting."""

import math
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from drivers.driver import Connection, Identity
from drivers.roles import BenchError, Pose
from drivers.trackers.tag_roles import BODY_TAGS, FLOOR_TAGS, LAST_TAG, REFERENCE_TAG

if TYPE_CHECKING:
    from drivers.trackers.capture import Frame
    from drivers.trackers.footage import Live, Replay
    from drivers.trackers.tag_geometry import Placement
    from drivers.trackers.tags import Sightings

_MOST_UNREAD = 500_000
_MOST_MISFIT = 0.012
_MODE = ("width", "height", "fps")


class TagCamera:
    """The address is a camera's number or device, a stream's URL, or a video file to replay.

    Without a ``calibration``, every tag must be parallel to the reference, and z, elevation and bank are NaN.
    """

    OPTIONS: ClassVar[Mapping[str, type]] = {
        "tag_m": float,
        "reference_m": float,
        "body_tags": list,
        "reference_tag": int,
        "floor_tags": list,
        "calibration": str,
        "width": int,
        "height": int,
        "fps": float,
        "latency_s": float,
        "timeout_s": float,
    }

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        if "tag_m" not in options:
            raise ValueError("tag_m is missing. Give the side of a tag's black square, as in tag_m = 0.04.")
        for key in ("tag_m", "reference_m"):
            if not 0 < options.get(key, 1) <= 2:
                raise ValueError(f"{key} is in metres, above 0 and up to 2, not {options[key]}.")
        for key in _MODE:
            if not 0 < options.get(key, 1) < math.inf:
                raise ValueError(f"{key} must be a number above 0, not {options[key]}.")
        if not 0 <= options.get("latency_s", 0) <= 10:
            raise ValueError(f"latency_s must be from 0 to 10, not {options['latency_s']}.")
        bodies, fixed = _tags(options)
        tags = [*bodies, *fixed]
        if not bodies or not all(type(tag) is int and 0 <= tag <= LAST_TAG for tag in tags):
            raise ValueError(f"tags are numbered from 0 to {LAST_TAG}, as in body_tags = [0, 1].")
        if len(set(tags)) < len(tags):
            raise ValueError("a tag has two uses. Keep body_tags, reference_tag and floor_tags apart.")
        if "calibration" in options and not Path(options["calibration"]).expanduser().is_absolute():
            raise ValueError("calibration must be a full path, since runs start from any folder.")

    def __init__(self, connection: Connection) -> None:
        if find_spec("cv2") is None:
            raise BenchError("A camera needs the camera extra. `rig doctor` says how to install it.")
        import cv2
        import scipy.optimize  # noqa: F401  # Now, rather than while the first frames wait.

        from drivers.trackers.lens import Lens
        from drivers.trackers.tags import TagFinder

        self._connection, options = connection, connection.options
        self._name = f"The camera at {connection.address}"
        try:
            self.check_options(options)
            self._lens = (
                Lens.read(Path(options["calibration"]).expanduser()) if "calibration" in options else None
            )
        except ValueError as error:
            raise BenchError(f"{self._name}: {error}") from None
        self._bodies, self._fixed = _tags(options)
        self._tag_m = float(options["tag_m"])
        self._reference_m = float(options.get("reference_m", self._tag_m))
        self._latency_s = float(options.get("latency_s", 0.0))
        self._timeout_s = float(options.get("timeout_s", 5.0))
        self._finder = TagFinder()
        self._lock = threading.Lock()
        self._unread: dict[int, deque[Pose]] = {}
        self._troubles: list[str] = []
        self._told = 0
        self._latest_s = -math.inf
        self._looked = threading.Event()
        self._looked_at = time.monotonic()
        self._closed = False
        self._footage = self._open()
        try:
            self._await_a_frame()
        except BaseException:
            self.close()
            raise
        kind = "calibrated" if self._lens else "uncalibrated"
        self.identity = Identity("", "camera", firmware=f"OpenCV {cv2.__version__}, {kind}")

    def poses(self, body: int = 0) -> Sequence[Pose]:
        if self._closed:
            raise BenchError(f"{self._name} has been closed.")
        if not 0 <= body < len(self._bodies):
            raise BenchError(f"{self._name} has no tag for body {body}. Add one to body_tags.")
        self._catch_up()
        with self._lock:
            poses, troubles = list(self._unread.pop(body, ())), self._troubles[self._told :]
            self._told = len(self._troubles)
        for trouble in troubles:
            self._connection.log(trouble)
        return poses

    def make_safe(self) -> None:
        """A tracker only watches."""

    def close(self) -> None:
        self._closed = True
        self._footage.close()

    def _open(self) -> "Live | Replay":
        from drivers.trackers.capture import frames, open_file, open_live
        from drivers.trackers.footage import Live, Replay

        address, options = self._connection.address, self._connection.options
        self._replays = "://" not in address and not address.isdecimal() and Path(address).is_file()
        mode = {key: options[key] for key in _MODE if key in options}
        capture = open_file(Path(address)) if self._replays else open_live(address, self._timeout_s, mode)
        if not capture.isOpened():
            raise BenchError(
                f"{self._name} cannot be opened. Check the address, and that no other program is using it."
            )
        self._looked_at = time.monotonic()
        return (Replay if self._replays else Live)(frames(capture), self._connection.clock, self._look)

    def _await_a_frame(self) -> None:
        self._catch_up()
        while not self._looked.wait(0.02):
            self._catch_up()

    def _catch_up(self) -> None:
        if not self._footage.catch_up():
            ended = (
                "has played to its end. Use a longer video"
                if self._replays
                else "has stopped. Check its link"
            )
            raise BenchError(f"{self._name} {ended}.")
        if not self._replays and time.monotonic() - self._looked_at > self._timeout_s:
            raise BenchError(f"{self._name} has sent nothing for {self._timeout_s:g} s. Check its link.")

    def _look(self, frame: "Frame") -> None:
        from drivers.trackers.lens import LensError, straighten

        time_s, picture = frame
        if time_s > self._latest_s:
            self._latest_s = time_s
            try:
                placed = self._place(straighten(self._finder.find(picture), picture.shape, self._lens))
            except LensError as error:
                raise BenchError(f"{self._name}: {error}") from None
            with self._lock:
                for body, placement in placed.items():
                    unread = self._unread.setdefault(body, deque(maxlen=_MOST_UNREAD))
                    unread.append(Pose(time_s - self._latency_s, *placement))
        self._looked_at = time.monotonic()
        self._looked.set()

    def _place(self, seen: "Sightings") -> dict[int, "Placement"]:
        from drivers.trackers.tag_geometry import Floor

        for tag in self._finder.doubled.intersection([*self._bodies, *self._fixed]):
            self._trouble(f"saw tag {tag} twice in a frame, and so left it out. Take one out of view.")
        bodies = {body: seen[tag] for body, tag in enumerate(self._bodies) if tag in seen}
        if not bodies:
            return {}
        if self._fixed[0] not in seen:
            self._trouble(f"gave no pose for frames in which it missed the reference, tag {self._fixed[0]}.")
            return {}
        fixed = [seen[tag] for tag in self._fixed if tag in seen]
        floor = Floor.fit(
            fixed, [] if self._lens else [*bodies.values()], self._reference_m, bool(self._lens)
        )
        if not floor.misfit < _MOST_MISFIT:
            cure = (
                "Lay the fixed tags flat in one plane."
                if self._lens
                else "Level them, or give a calibration."
            )
            self._trouble(f"gave no pose for frames in which the tags were not parallel. {cure}")
            return {}
        place = floor.pose if self._lens else floor.flat_pose
        return {body: pose for body, corners in bodies.items() if (pose := place(corners, self._tag_m))}

    def _trouble(self, what: str) -> None:
        with self._lock:
            if (sentence := f"{self._name} {what}") not in self._troubles:
                self._troubles.append(sentence)


def _tags(options: Mapping[str, Any]) -> tuple[list[int], list[int]]:
    """The bodies' tags, and the fixed ones with the reference first."""
    bodies, reference = list(options.get("body_tags", BODY_TAGS)), options.get("reference_tag", REFERENCE_TAG)
    if "body_tags" not in options and reference in bodies:
        bodies = bodies[: bodies.index(reference)] or bodies[1:]
    spare = [tag for tag in FLOOR_TAGS if tag != reference and tag not in bodies]
    return bodies, [reference, *options.get("floor_tags", spare)]
