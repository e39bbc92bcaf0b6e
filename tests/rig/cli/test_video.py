"""A video as the reference for a log, against the virtual joint's hidden angle."""

import math
from pathlib import Path

import numpy as np
import pytest

from db.runs import list_runs
from estimators.errors import FitError
from estimators.paintpot.filmed import match
from rig.config.template import initialise
from rig.engine import offline
from rig.engine.filmed import Videos
from rig.engine.requests import RunRequest
from rig.errors import UsageError
from rig.files import video
from rig.home import Home
from tests.filming import Camera, Tag, film_joint, joint_tags, logged_sweep, write_log, write_mkv, write_mp4
from tests.rig.cli.calling import Call

CAMERA = Camera(256, 192, 300)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filmed") / "home"
    initialise(folder)
    return Home(folder)


@pytest.fixture(scope="module")
def wheel(home):
    run, log, angle_at = logged_sweep("wheel", "W-1", duty=0.9, leg_s=3.4)
    return run, log, angle_at, write_log(home.path / "wheel.csv", log)


def stored_errors(home, record, angle_at):
    (table,) = offline.stored_data(home, record).traces["sweep"]
    assert np.isfinite(table["angle"]).mean() > 0.7
    return np.abs(table["angle"] - angle_at(table["time"]))


def analyze(home, log, clip, plan="paintpot-wheel", **options):
    return offline.analyze(home, RunRequest(plan, "W-1"), [log], videos=Videos([clip], **options))


def test_a_hand_held_video_with_uneven_frames_calibrates_a_wheel(home, wheel, monkeypatch, capsys):
    run, log, angle_at, file = wheel
    clip = home.path / "my clip ü.mkv"
    film_joint(clip, angle_at, log["time"][0] - 0.83, log["time"][-1], CAMERA, fps=24, hand=0.02)
    call = Call(home.path, monkeypatch, capsys)
    found = call("analyze", "paintpot-wheel", file, "--video", clip.name, "--serial", "W-1", "--json")
    assert found["outcome"] == "incomplete"  # A log cannot show the resistance.
    assert found["measurements"]["hysteresis"]["value"] == pytest.approx(run.truth["hysteresis"], abs=0.004)
    again = offline.reanalyze(home, found["id"])
    assert np.nanmax(stored_errors(home, again, angle_at)) < 0.005
    assert again.start.setup["videos"]["files"][0]["name"] == clip.name


def test_an_mp4_with_repeated_frames_calibrates_a_tilt_whose_board_runs_fast(home):
    _, log, angle_at = logged_sweep("tilt", "T-1", duty=0.9, leg_s=3)
    clip = film_joint(home.path / "t.mp4", angle_at, log["time"][0] + 0.4, log["time"][-1], CAMERA, fps=24)
    file = write_log(home.path / "tilt.csv", {**log, "time": 500 + 1.004 * log["time"]})
    record = analyze(home, file, clip, "paintpot-tilt")
    assert record.outcome == "incomplete", record.reason
    assert np.nanmax(stored_errors(home, record, lambda time: angle_at((time - 500) / 1.004))) < 0.005


@pytest.mark.parametrize(
    "warp",
    [
        lambda t: 1.05 * t,
        lambda t: np.where(t < 5, t, t + 0.5),
        lambda t: np.where(t < 9, t, t - 0.6),
        lambda t: 2 + np.sin(3 * t),
    ],
    ids=["too fast", "a cut", "a stall", "another motion"],
)
def test_a_reference_that_does_not_keep_in_step_is_refused_and_the_sensor_is_not_blamed(wheel, warp):
    _, log, angle_at, _ = wheel
    time = np.arange(0, log["time"][-1], 1 / 30)
    with pytest.raises(FitError, match=r"same (sweep|motion)"):
        match(log, time, angle_at(warp(time)), "wheel")


@pytest.mark.parametrize(("sensor", "defect"), [("tilt", "scratched"), ("wheel", "loose-wiper")])
def test_a_faulty_sensor_is_still_matched_to_its_video(sensor, defect):
    _, log, angle_at = logged_sweep(sensor, "F-1", defect, duty=0.9, leg_s=3.4)
    time = np.arange(0, log["time"][-1], 1 / 30)
    assert match(log, time + 7, angle_at(time), sensor).start_s == pytest.approx(0, abs=0.002)


def clip_of(path, scene, count=14):
    rng = np.random.default_rng(0)
    return write_mp4(path, (CAMERA.shoot([scene(n / count)], rng) for n in range(count)), 5)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (lambda share: [], "shows no AprilTags.*rig tags"),
        (lambda share: joint_tags(share)[1:], "the reference tag, 2,.*--reference-tag"),
        (lambda share: joint_tags(share)[:1], "a joint tag in fewer"),
        (lambda share: joint_tags(0), "tag 0 does not turn"),
        (lambda share: [*joint_tags(share), Tag(0, 0.03, 0.03, 0.06)], "shows tag 0 twice"),
        (
            lambda share: [*joint_tags(share), Tag(1, 0.03, 0.03, 0.06, 0, share)],
            "0, 1 all turn.*--joint-tag",
        ),
        (lambda share: [Tag(2, 0.04), Tag(0, 0.04, 0.07, 0, 0.02, share, -share)], "tag 0 leans"),
        (lambda share: joint_tags(math.sin(20 * share)), "does not match wheel.csv"),
    ],
)
def test_a_useless_video_is_refused_with_its_cause(home, wheel, tmp_path, scene, words):
    with pytest.raises(UsageError, match=words):
        analyze(home, wheel[3], clip_of(tmp_path / "clip.mp4", scene))


def test_the_tags_and_the_lens_can_be_named(tmp_path):
    camera, rng = Camera(lean=0.8, barrel=-0.25), np.random.default_rng(0)
    angles, times = np.linspace(0, 6, 12), np.cumsum(rng.uniform(0.02, 0.2, 12)).round(3)
    scenes = ([Tag(9, 0.04), Tag(7, 0.04, 0.08, 0, 0.01, angle)] for angle in angles)
    clip = write_mkv(tmp_path / "c.mkv", times - times[0], (camera.shoot([each], rng) for each in scenes))
    (tmp_path / "lens.yaml").write_text(camera.calibration())
    filmed = video.read_joint(clip, 9, 7, tmp_path / "lens.yaml")
    assert filmed.time_s == pytest.approx(times - times[0], abs=1e-4)
    assert filmed.angle_rad == pytest.approx(angles, abs=0.003)


def test_an_unreadable_file_is_exit_2_in_one_line_and_nothing_is_stored(rig, wheel):
    whole = clip_of(rig.home / "clip.mp4", joint_tags).read_bytes()
    (rig.home / "clip.mp4").write_bytes(whole[: len(whole) // 2])
    done = rig("analyze", "paintpot-wheel", wheel[3], "--video", "clip.mp4", "--serial", "W-1", exit=2)
    assert done.stderr.startswith("rig: clip.mp4 cannot be read as a video")
    assert done.stderr.count("\n") == 1
    assert not list_runs(Home(rig.home).database())


def test_other_mistakes_name_their_cure(home, wheel, tmp_path, monkeypatch):
    file, clip = wheel[3], clip_of(tmp_path / "clip.mp4", joint_tags)
    with pytest.raises(UsageError, match="no video file"):
        analyze(home, file, Path("absent.mp4"))
    with pytest.raises(UsageError, match="cannot be read as a video"):
        analyze(home, file, file)
    with pytest.raises(UsageError, match="this plan does not take"):
        analyze(home, file, clip, "motor-model")
    with pytest.raises(UsageError, match="no column time_s"):
        analyze(home, write_log(tmp_path / "l.csv", {"wiper0": wheel[1]["wiper0"]}), clip, "paintpot-tilt")
    monkeypatch.setattr(video, "MAX_FRAMES", 5)
    with pytest.raises(UsageError, match="over 5 frames"):
        analyze(home, file, clip)
