"""Rendered videos of AprilTags: a pinhole camera with a lens, blur, uneven light, noise and lost frames."""

import math
import struct
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from http.server import BaseHTTPRequestHandler, HTTPServer
from time import monotonic
from unittest.mock import patch

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from drivers.virtual.parts.paintpot import PaintPot
from tests.inline import run_inline

FINE = 3
TEXELS = 24
cv2.setNumThreads(1)  # On small frames a pool of threads only burns time.


@dataclass(frozen=True)
class Tag:
    number: int
    size_m: float
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    heading: float = 0.0
    elevation: float = 0.0
    bank: float = 0.0

    @property
    def rotation(self):
        return Rotation.from_euler("ZYX", [self.heading, -self.elevation, self.bank]).as_matrix()


@cache
def texture(number):
    family = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
    black = cv2.aruco.generateImageMarker(family, number, 8 * TEXELS)
    return np.pad(black, TEXELS, constant_values=255).astype(np.float32) / 255 * 0.8 + 0.05


@dataclass(frozen=True)
class Camera:
    """It looks at ``target`` from ``distance``, leaning from the vertical by ``lean``."""

    width: int = 400
    height: int = 300
    focal: float = 420.0
    target: tuple = (0.04, 0.0, 0.0)
    distance: float = 0.25
    lean: float = 0.4
    around: float = 0.7
    roll: float = -0.5
    barrel: float = 0.0
    blur: float = 1.0
    noise: float = 3.0

    @cached_property
    def matrix(self):
        """The optical axis misses the middle, as in any real camera."""
        return np.array([[self.focal, 0, 0.508 * self.width], [0, self.focal, 0.49 * self.height], [0, 0, 1]])

    @cached_property
    def _lens(self):
        pixels = np.stack(np.meshgrid(np.arange(self.width), np.arange(self.height)), axis=-1)
        bent = straight = (pixels - self.matrix[:2, 2]) / self.focal
        for _ in range(12):
            straight = bent / (1 + self.barrel * (straight**2).sum(axis=-1, keepdims=True))
        return (straight * self.focal + self.matrix[:2, 2]).astype(np.float32)

    def calibration(self):
        """As ROS writes it."""
        return (
            f"image_width: {self.width}\nimage_height: {self.height}\ncamera_name: bench\n"
            f"camera_matrix:\n  rows: 3\n  cols: 3\n  data: {self.matrix.ravel().tolist()}\n"
            "distortion_model: plumb_bob\n"
            f"distortion_coefficients:\n  rows: 1\n  cols: 5\n  data: [{self.barrel}, 0, 0, 0, 0]\n"
        )

    def homography(self, tag, shake=(0, 0, 0)):
        """From a texel of the tag to a pixel."""
        to_world = Rotation.from_euler("ZXZ", [self.around, self.lean, self.roll]).as_matrix()
        eye = np.array(self.target) + to_world[:, 2] * self.distance
        to_camera = Rotation.from_rotvec(shake).as_matrix() @ np.diag([1, -1, -1]) @ to_world.T
        texel, middle = tag.size_m / (8 * TEXELS), 5 * TEXELS - 0.5
        on_tag = np.array([[texel, 0, -texel * middle], [0, -texel, texel * middle], [0, 0, 1]])
        plane = np.column_stack([tag.rotation[:, :2], np.array([tag.x, tag.y, tag.z]) - eye])
        return self.matrix @ to_camera @ plane @ on_tag

    def shoot(self, moments, rng, shake=(0, 0, 0)):
        """One frame, from the tags at each of several moments of its exposure."""
        light = np.full((self.height, self.width), 0.35, np.float32)
        for poses in zip(*moments, strict=True):
            distinct = list(dict.fromkeys(poses))
            for tag in distinct:
                self._paint(light, tag, shake, poses.count(tag) / len(poses))
        if self.barrel:
            light = cv2.remap(light, self._lens, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        light = cv2.GaussianBlur(light, (0, 0), self.blur) * np.linspace(0.6, 1, self.width, dtype=np.float32)
        grain = self.noise * rng.standard_normal(light.shape, np.float32)
        return np.clip(255 * np.sqrt(np.maximum(light, 0)) + grain, 0, 255).astype(np.uint8)

    def _paint(self, light, tag, shake, weight):
        homography = self.homography(tag, shake)
        outline = cv2.perspectiveTransform(
            np.array([[[0, 0], [1, 0], [1, 1], [0, 1.0]]]) * 10 * TEXELS, homography
        )
        limit = (self.width, self.height)
        left, top = np.clip(outline[0].min(axis=0) - 2, 0, limit).astype(int)
        right, bottom = np.clip(outline[0].max(axis=0) + 3, 0, limit).astype(int)
        if right > left and bottom > top:
            zoom = np.array(
                [[FINE, 0, FINE * (0.5 - left) - 0.5], [0, FINE, FINE * (0.5 - top) - 0.5], [0, 0, 1]]
            )
            size = (right - left, bottom - top)
            fine = cv2.warpPerspective(
                texture(tag.number) - 0.35, zoom @ homography, (FINE * size[0], FINE * size[1])
            )
            light[top:bottom, left:right] += weight * cv2.resize(fine, size, interpolation=cv2.INTER_AREA)


OVERHEAD = Camera(1280, 720, 1000, (0.5, 0.2, 0), 1.6, 0.35, 0.1, 0)
FLOOR = [
    Tag(2, 0.1),
    Tag(3, 0.1, 1.05, -0.05, 0, 1),
    Tag(4, 0.1, 1.1, 0.55, 0, 2),
    Tag(5, 0.1, -0.1, 0.5, 0, 3),
]


def jpeg(picture):
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()


@contextmanager
def motion_jpeg(shoot, period_s):
    """A stream over HTTP, as phones and Raspberry Pis send it: its address, and an event to end it."""
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(OSError):
                self.wfile.write(
                    b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=f\r\n\r\n"
                )
                while not ended.wait(period_s - monotonic() % period_s):
                    frame = jpeg(shoot())
                    head = b"--f\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(frame)
                    self.wfile.write(head + frame + b"\r\n")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", ended
        finally:
            ended.set()


def write_mp4(path, pictures, fps):
    writer = None
    for picture in pictures:
        writer = writer or cv2.VideoWriter(
            str(path), cv2.VideoWriter.fourcc(*"mp4v"), fps, picture.shape[::-1]
        )
        writer.write(cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR))
    writer.release()
    return path


def write_mkv(path, times, pictures):
    """Matroska with a timestamp for each frame, which OpenCV cannot write."""

    def element(name, *content):
        body = b"".join(struct.pack(">Q", each) if isinstance(each, int) else each for each in content)
        return bytes.fromhex(name) + struct.pack(">Q", len(body) | 1 << 56) + body

    clusters = []
    for time, picture in zip(times, pictures, strict=True):
        block = element("A3", b"\x81\0\0\x80", jpeg(picture))
        clusters.append(element("1F43B675", element("E7", round(time * 1e4)), block))
    video = element("E0", element("B0", picture.shape[1]), element("BA", picture.shape[0]))
    track = element(
        "AE", element("D7", 1), element("73C5", 1), element("83", 1), element("86", b"V_MJPEG"), video
    )
    head = element("1549A966", element("2AD7B1", 100_000)), element("1654AE6B", track)
    path.write_bytes(
        element("1A45DFA3", element("4282", b"matroska")) + element("18538067", *head, *clusters)
    )
    return path


def joint_tags(angle):
    """The joint's tag stands proud of the reference, and off its axis."""
    off = 0.003 * math.cos(angle), 0.003 * math.sin(angle)
    return [Tag(2, 0.04), Tag(0, 0.04, 0.075 + off[0], 0.01 + off[1], 0.015, angle)]


def film_joint(path, angle_at, start_s, end_s, camera, seed=0, fps=30.0, hand=0.0):
    """A tenth of the frames are lost, and for 0.4 s a hand hides the joint. The exposure is 1/100 s.

    An MKV leaves lost frames out and comes unevenly; an MP4 repeats the frame before. ``hand`` is the
    camera's shake in radians.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(start_s, end_s, 1 / fps)
    lost = rng.random(len(times)) < 0.1
    lost[0] = False
    hidden_s = rng.uniform(start_s, end_s)

    def shoot(time):
        shown = 1 if 0 < time - hidden_s < 0.4 else 2
        moments = [joint_tags(float(angle_at(time + lag)))[:shown] for lag in (-0.0033, 0, 0.0033)]
        return camera.shoot(moments, rng, hand * np.sin(time * np.array([2.1, 3.3, 1.7])))

    if path.suffix == ".mkv":
        times = (times + rng.uniform(-0.2, 0.2, len(times)) / fps)[~lost]
        return write_mkv(path, times - times[0], map(shoot, times))

    def padded():
        for time, gone in zip(times, lost, strict=True):
            if not gone:
                picture = shoot(time)
            yield picture

    return write_mp4(path, padded(), fps)


def logged_sweep(sensor, serial, defect="none", **params):
    """A run of ``paintpot-log`` on the virtual bench: its log, and the joint's hidden angle at any time."""
    advance, seen = PaintPot.advance, []

    def watched(self, start_s, end_s, stimulus, wanted):
        times = np.linspace(start_s, end_s, 9)
        signals = dict(advance(self, start_s, end_s, stimulus, {**wanted, "tracker": times}))
        seen.append((times, signals.pop("tracker")["heading0"]))
        return signals

    with patch.object(PaintPot, "advance", watched):
        run = run_inline("paintpot-log", serial, defect=defect, params={"sensor": sensor, **params})
    assert run.outcome == "pass", run.reason
    times, angles = map(np.concatenate, zip(*seen, strict=True))
    log = dict(run.data.traces["sweep"][-1])
    if sensor == "tilt":
        del log["wiper1"]
    return run, log, lambda time: np.interp(time, times, angles)


def write_log(path, log):
    header = ",".join(log).replace("time", "time_s")
    np.savetxt(path, np.column_stack([*log.values()]), "%.6f", ",", header=header, comments="")
    return path
