import contextlib
import math
import socket
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.driver import Connection
from drivers.roles import BenchError
from drivers.trackers.feed import PoseFeed, parse_line
from drivers.virtual.bench import VirtualBench
from drivers.virtual.control import Control
from drivers.virtual.physics import Unit
from tests.support import closed_port, eventually


class Monotonic:
    now, sleep = staticmethod(time.monotonic), staticmethod(time.sleep)


@contextlib.contextmanager
def lab_feed(*sessions):
    """Motion capture that only ever sends: these bytes to each connection, hanging up on all but the last."""
    with socket.create_server(("127.0.0.1", 0)) as server, contextlib.ExitStack() as links:

        def serve():
            for index, data in enumerate(sessions):
                try:
                    link = links.enter_context(server.accept()[0])
                except OSError:  # The test ended without this connection.
                    return
                link.sendall(data)
                if index < len(sessions) - 1:
                    link.close()

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            server.shutdown(socket.SHUT_RDWR)
            thread.join()


def connect(address, clock=Monotonic, log=None, **options):
    return contextlib.closing(PoseFeed(Connection(address, clock, options=options, log=log or print)))


@contextlib.contextmanager
def virtual_feed(*faults, **options):
    with VirtualBench() as bench, contextlib.closing(Control(bench.control_address)) as control:
        control.mount(Unit("robot", "R-1"))
        control.operate({"place": {"x_m": 1, "heading_rad": 2}, "place_peer": {"y_m": -1}})
        with connect(bench.addresses["tracker"], control, **options) as feed:
            for fault in faults:
                control.inject(fault)
            yield control, feed


@pytest.mark.parametrize(
    "line",
    [
        b"1.5 1 2 3 4 0.5",
        b"1.5,1,2,3,4,.5,\r",
        b" 15e-1;\t1.0; 2; 3; 4; 0.5 # seen",
        b"\xef\xbb\xbf1.5 1 2 3 4 .5",
    ],
)
def test_a_line_may_be_written_in_the_usual_ways(line):
    assert parse_line(line) == (1, (1.5, 2, 3, 4, 0.5))


@pytest.mark.parametrize(
    "line", [b"1 0 2 3 4", b"1 0.5 2 3 4 5", b"1 -1 2 3 4 5", b"t b x y z h", b"1,0,,3,4,5"]
)
def test_a_line_that_is_no_pose_is_refused(line):
    with pytest.raises(ValueError):
        parse_line(line)


@given(st.lists(st.floats(), min_size=7, max_size=7))
def test_any_numbers_come_back_unless_the_body_is_out_of_view(numbers):
    line = " ".join(map(repr, [numbers[0], 3, *numbers[1:]])).encode()
    assert parse_line(line) == ((3, tuple(numbers)) if all(map(math.isfinite, numbers)) else None)


def test_a_plain_feed_is_put_on_the_bench_clock_and_sorted_by_body():
    lines = b"3 4 5\n900.00 0 1 2 3 0.1\n900.00 1 7 8 9 0.2 0.3 0.4\nnoise\n900.25 0 4 5 6 0.1\n"
    logged, before = [], time.monotonic()
    with lab_feed(lines) as address, connect(address, log=logged.append, latency_s=10, timeout_s=60) as feed:
        first, second = eventually(feed.poses)
        (peer,) = feed.poses(1)
        assert feed.poses() == []
    assert (first.x_m, second.z_m, peer.y_m, peer.bank_rad) == (1, 6, 8, 0.4)
    assert second.time_s - first.time_s == pytest.approx(0.25)
    assert before <= second.time_s + 10 <= time.monotonic()
    assert len(logged) == 1


def test_a_feed_that_hangs_up_is_dialled_again():
    seen = []
    with lab_feed(b"1 0 1 0 0 0\n", b"2 0 2 0 0 0\n") as address, connect(address, timeout_s=60) as feed:
        eventually(lambda: seen.extend(pose.x_m for pose in feed.poses()) or len(seen) == 2)
    assert seen == [1, 2]


def test_a_feed_that_falls_silent_is_a_bench_error():
    with lab_feed(b"1 0 1 0 0 0\n") as address, connect(address, timeout_s=1) as feed:
        time.sleep(1.1)
        with pytest.raises(BenchError, match="sent nothing"):
            feed.poses()


def test_something_that_is_no_feed_is_refused():
    with lab_feed(b"SSH-2.0\n", b"") as address, pytest.raises(BenchError, match="time body x y z heading"):
        connect(address)
    with pytest.raises(BenchError, match="cannot be reached"):
        connect(f"127.0.0.1:{closed_port()}")
    with pytest.raises(BenchError, match="socket://HOST:PORT"):
        connect("socket://127.0.0.1")


def test_the_virtual_feed_is_noisy_complete_on_time_and_repeats():
    runs = []
    for _ in range(2):
        with virtual_feed() as (control, feed):
            control.sleep(4)
            runs.append(feed.poses())
            truth, peer = control.truth(), feed.poses(1)
    times, x, heading = np.array([(pose.time_s, pose.x_m, pose.heading_rad) for pose in runs[0]]).T
    assert runs[0] == runs[1]
    assert times == pytest.approx(np.arange(1, 201) / 50, abs=2e-4)
    assert (x.mean(), heading.mean()) == pytest.approx(
        (truth["pose"]["x"], truth["pose"]["heading"]), abs=5e-4
    )
    assert x.std() == pytest.approx(0.0003, rel=0.2)
    assert peer[-1].y_m == pytest.approx(truth["peer_pose"]["y"], abs=0.002)


@pytest.mark.parametrize("fault", ["no-reply", "late", "half", "checksum", "close"])
def test_a_passing_link_fault_loses_nothing(fault):
    with virtual_feed(f"tracker:{fault}", timeout_s=0.5) as (control, feed):
        control.sleep(1)
        poses = feed.poses()
    assert [pose.time_s for pose in poses[:50]] == pytest.approx(np.arange(1, 51) / 50, abs=2e-4)


def test_a_feed_that_stops_answering_is_a_bench_error():
    with (
        virtual_feed("tracker:mute", timeout_s=0.5) as (_, feed),
        pytest.raises(BenchError, match="not answer"),
    ):
        feed.poses()
