import time
from itertools import count

from rig.web.memo import Memo


def test_only_a_costly_answer_is_kept():
    memo, calls = Memo(), count()

    def costly():
        until = time.thread_time() + 0.2
        while time.thread_time() < until:
            pass
        return next(calls)

    assert [memo.get("cheap", lambda: next(calls)) for _ in range(2)] == [0, 1]
    assert memo.get("costly", costly) == 2
    for key in range(100):
        memo.get(key, int)
    assert memo.get("costly", costly) == 2
