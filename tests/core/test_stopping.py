import threading
import time

import pytest

from lprestore.core.iteration import iterate
from lprestore.core.threads import in_parallel, thread_limit

STEPS = 2000


class Slow:
    done = 0

    def steps(self):
        for self.done in range(1, STEPS + 1):
            time.sleep(0.001)
            yield 0.0

    def in_strips(self):
        steps = self.steps()
        in_parallel(lambda _: next(steps), range(STEPS))


@pytest.mark.parametrize("work", [iterate, Slow.in_strips])
@pytest.mark.parametrize(("error", "in_caller"), [(KeyboardInterrupt, True), (KeyError, False)])
def test_a_failure_on_one_thread_stops_the_work_on_another(work, error, in_caller):
    meeting, caller, slow = threading.Barrier(2, timeout=30), threading.get_ident(), Slow()

    def task(_):
        meeting.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise error
        work(slow)

    with thread_limit(2), pytest.raises(error):
        in_parallel(task, range(2))
    assert slow.done < STEPS
    in_parallel(lambda _: None, range(2))  # later work is not stopped
