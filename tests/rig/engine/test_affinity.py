import os
import threading

import psutil

from rig.engine.affinity import on_one_core


def test_a_thread_is_held_to_the_core_that_it_is_on_and_then_let_go():
    before = os.sched_getaffinity(0)
    with on_one_core():
        assert os.sched_getaffinity(0) == {psutil.Process(threading.get_native_id()).cpu_num()}
    assert os.sched_getaffinity(0) == before
