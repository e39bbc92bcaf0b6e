"""The AprilTag tracker on rendered videos, and on a stream that is served on loopback."""

import math
import sys
import time
from contextlib import closing
from dataclasses import astuple, replace

import cv2
import numpy as np
import pytest

from drivers import catalog
from drivers.conformance import tracker
from drivers.conformance.subject import Subject
from drivers.driver import Connection
from drivers.roles import BenchError
from drivers.trackers.camera import TagCamera
from drivers.trackers.footage import Stamper
from drivers.trackers.lens import Lens, LensError
from tests.filming import FLOOR, OVERHEAD, Camera, Tag, joint_tags, motion_jpeg, write_mkv
from tests.support import closed_port, eventually


class Jumping:
    time_s = 100.0

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds


def film(tmp_path, camera, scenes):
    rng = np.random.default_rng(0)
    pictures = (camera.shoot([scene], rng) for scene in scenes)
    return str(write_mkv(tmp_path / "clip.mkv", 0.2 * np.arange(len(scenes)), pictures))


def watch(clip, **options):
    """Body 0's poses as rows, and the log."""
    clock, log = Jumping(), []
    with closing(TagCamera(Connection(clip, clock, options=options, log=log.append))) as camera:
        clock.sleep(60)
        own = [astuple(pose) for pose in camera.poses()]
        return np.array(own), log


def truth(tags):
    return np.array([astuple(tag)[2:] for tag in tags])


def test_a_robot_on_the_floor_needs_no_calibration_and_claims_no_height(tmp_path):
    robots = [Tag(0, 0.1, 0.25 + 0.15 * n, 0.35 - 0.1 * n, 0.06, 1.9 * n - 3) for n in range(4)]
    scenes = [[*FLOOR, robots[0]], [*FLOOR, robots[1]], FLOOR, [*FLOOR[1:], robots[2]], [FLOOR[0], robots[3]]]
    poses, log = watch(film(tmp_path, OVERHEAD, scenes), tag_m=0.1, latency_s=0.05)
    expected = truth([robots[0], robots[1], robots[3]])
    assert poses[:, 0] == pytest.approx([99.95, 100.15, 100.75])
    assert poses[:, 1:3] == pytest.approx(expected[:, :2], abs=0.005)
    assert poses[:, 4] == pytest.approx(expected[:, 3], abs=0.005)
    assert np.isnan(poses[:, [3, 5, 6]]).all()
    assert ["missed the reference, tag 2" in line for line in log] == [True]


def test_a_slope_is_measured_through_a_calibrated_lens_and_is_left_out_without_one(tmp_path):
    robots = [Tag(0, 0.08, 0.3 + 0.2 * n, 0.2, 0.05 + 0.04 * n, 2 * n - 2, 0.26, -0.17) for n in range(3)]
    camera = replace(OVERHEAD, barrel=-0.15)
    clip = film(tmp_path, camera, [[*FLOOR, robot] for robot in robots])
    (tmp_path / "lens.yaml").write_text(camera.calibration())
    poses, _ = watch(clip, tag_m=0.08, reference_m=0.1, calibration=str(tmp_path / "lens.yaml"))
    assert poses[:, 1:4] == pytest.approx(truth(robots)[:, :3], abs=0.004)
    assert poses[:, 4:] == pytest.approx(truth(robots)[:, 3:], abs=0.01)
    poses, log = watch(clip, tag_m=0.08, reference_m=0.1)
    assert not len(poses)
    assert "give a calibration" in log[0]


def test_each_body_has_its_own_tag_and_the_end_of_a_file_is_an_error(tmp_path):
    clip = film(tmp_path, Camera(), [[*joint_tags(1.0), Tag(8, 0.04, 0.03, 0.06, 0, -2.0)]] * 2)
    clock = Jumping()
    camera = TagCamera(Connection(clip, clock, options={"tag_m": 0.04, "body_tags": [8, 0]}))
    assert [camera.poses(body)[0].heading_rad for body in (0, 1)] == pytest.approx([-2, 1], abs=0.005)
    with pytest.raises(BenchError, match="no tag for body 2"):
        camera.poses(2)
    clock.sleep(1)
    assert len(camera.poses()) == 1
    with pytest.raises(BenchError, match="played to its end"):
        camera.poses()


def test_it_passes_the_trackers_conformance_checks(tmp_path):
    clip = film(tmp_path, Camera(), [joint_tags(0.3 * n) for n in range(8)])
    connection = Connection(clip, Jumping(), options={"tag_m": 0.04})
    for check in (each for each in tracker.CHECKS if not each.needs_twin):
        with closing(Subject(catalog.load("camera"), connection, "tracker")) as subject:
            check.run(subject)


@pytest.fixture
def stream(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    picture = Camera().shoot([joint_tags(0.7)], np.random.default_rng(0))
    with motion_jpeg(lambda: picture, 0.05) as served:
        yield served


class Wall:
    now, sleep = staticmethod(time.monotonic), staticmethod(time.sleep)


def test_a_live_stream_gives_poses_on_the_bench_clock_until_it_stops(stream):
    (address, ended), start_s, poses = stream, time.monotonic(), []
    with closing(TagCamera(Connection(address, Wall(), options={"tag_m": 0.04, "timeout_s": 60}))) as camera:
        eventually(lambda: poses.extend(camera.poses()) or len(poses) >= 4)
        assert np.all(np.diff([start_s, *(pose.time_s for pose in poses), time.monotonic()]) > 0)
        assert [pose.heading_rad for pose in poses] == pytest.approx([0.7] * len(poses), abs=0.005)
        ended.set()
        with pytest.raises(BenchError, match="has stopped"):
            eventually(lambda: camera.poses() is None)


@pytest.mark.parametrize(("pace", "within_s"), [(1.0, 0.004), (0.0, 0.03), (1.2, 0.03), (0.6, 0.03)])
def test_a_sources_stamps_remove_jitter_unless_they_are_made_up(pace, within_s):
    taken, stamper = np.arange(300) / 30, Stamper()
    late = np.random.default_rng(0).uniform(0, 0.03, 300)
    times = np.array([stamper.time(7 + pace * t, t + lag) for t, lag in zip(taken, late, strict=True)])
    assert np.abs(times - taken)[120:].max() < within_s


def test_a_camera_that_cannot_be_used_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for address in (f"http://127.0.0.1:{closed_port()}/", str(tmp_path / "absent.mp4")):
        with pytest.raises(BenchError, match="cannot be opened"):
            watch(address, tag_m=0.04)
    (tmp_path / "lens.yaml").write_text(OVERHEAD.calibration())
    clip = film(tmp_path, Camera(), [joint_tags(0)] * 2)
    with pytest.raises(BenchError, match="the picture has 400 by 300"):
        watch(clip, tag_m=0.04, calibration=str(tmp_path / "lens.yaml"))
    monkeypatch.setitem(sys.modules, "cv2", None)
    with pytest.raises(BenchError, match="the camera extra"):
        watch(clip, tag_m=0.04)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "tag_m is missing"),
        ({"tag_m": 40}, "in metres"),
        ({"tag_m": 0.1, "fps": math.nan}, "above 0"),
        ({"tag_m": 0.1, "body_tags": ["0"]}, "numbered from 0"),
        ({"tag_m": 0.1, "body_tags": [2]}, "two uses"),
        ({"tag_m": 0.1, "calibration": "lens.yaml"}, "full path"),
    ],
)
def test_wrong_options_are_refused_with_the_configuration(options, words):
    with pytest.raises(ValueError, match=words):
        catalog.check_options("camera", None, options)


@pytest.mark.parametrize("name", ["lens.yml", "lens.xml", "lens.json"])
def test_opencvs_own_calibration_files_are_read_however_they_were_saved(tmp_path, name):
    path = tmp_path / name
    store = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    store.write("image_width", 400)
    store.write("image_height", 300)
    store.write("camera_matrix", Camera().matrix)
    store.write("distortion_coefficients", np.array([[-0.1, 0.02, 0, 0, 0]]))
    store.release()
    text = path.read_text()
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        path.write_text(text, encoding, newline="\r\n")
        lens = Lens.read(path)
        assert (lens.size, lens.distortion[0]) == ((400, 300), -0.1)
        assert lens.matrix == pytest.approx(Camera().matrix)
    for wrong in ("", "time,wiper0\n1,2\n", text.replace("camera_matrix", "k")):
        path.write_text(wrong)
        with pytest.raises(LensError, match="no camera calibration"):
            Lens.read(path)
