import threading

import pytest

from lprestore.core.threads import (
    in_parallel,
    row_strips,
    thread_count,
    thread_limit,
    usable_cores,
)


@pytest.mark.parametrize("threads", [1, 3, 50])
def test_every_item_is_done_once_and_tasks_do_not_fan_out(threads):
    seen = []
    with thread_limit(threads):
        in_parallel(lambda item: seen.append((item, thread_count())), range(20))
    assert sorted(seen) == [(item, 1) for item in range(20)]


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_the_order_of_the_items(threads):
    with thread_limit(threads):
        assert in_parallel(str, range(30)) == [str(item) for item in range(30)]


def test_tasks_run_at_the_same_time():
    meeting, names = threading.Barrier(3, timeout=30), set()
    with thread_limit(3):
        in_parallel(lambda _: (meeting.wait(), names.add(threading.get_ident())), range(3))
    assert len(names) == 3


def test_an_error_in_a_pool_thread_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def task(_):
        meeting.wait()
        if threading.get_ident() != caller:
            raise KeyError("lost")

    with thread_limit(2), pytest.raises(KeyError, match="lost"):
        in_parallel(task, range(2))


def test_limits_nest_and_auto_keeps_the_one_in_force():
    with thread_limit(5), thread_limit("auto"):
        assert thread_count() == 5
    assert thread_count() == usable_cores()


@pytest.mark.parametrize(("height", "width"), [(1, 1), (1000, 777), (3, 10**7), (0, 5)])
def test_strips_cover_each_row_once(height, width):
    rows = range(height)
    assert [row for strip in row_strips(height, width) for row in rows[strip]] == list(rows)
