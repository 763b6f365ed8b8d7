import os
import threading
import time
from contextlib import closing

import pytest

from rayscan.common.errors import InputError
from rayscan.upper.web.worker import CancelledError, Worker


def whose(_progress):
    return os.getpid()


def stuck(progress):
    progress("stuck", 0.5)
    time.sleep(3600)


def crash(_progress):
    os._exit(9)


@pytest.fixture
def worker():
    with closing(Worker(warm="json")) as worker:
        yield worker


def call(worker, job):
    cancel = threading.Event()
    return worker.call(job, progress=lambda *_: cancel.set(), cancel=cancel)


def test_a_job_that_never_looks_up_is_cancelled_by_ending_its_process(worker):
    first = call(worker, whose)
    with pytest.raises(CancelledError):
        call(worker, stuck)
    assert call(worker, whose) not in (first, os.getpid())


def test_a_job_that_kills_its_process_is_a_message_and_the_next_one_runs(worker):
    with pytest.raises(InputError, match="died"):
        call(worker, crash)
    assert call(worker, whose) != os.getpid()
