"""What a worker process guarantees, to the checker and to the page."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pytest

from saltvap_sym.workers import Worker, WorkerStopped

PID, FOREVER = "__import__('os').getpid()", "any(iter(int, 1))"


def test_a_worker_lasts_until_its_job_is_cancelled():
    with ThreadPoolExecutor(1) as thread, closing(Worker("builtins:eval")) as worker:
        first = worker.run(PID)
        with pytest.raises(ZeroDivisionError):
            worker.run("print('noise') or 1/0")
        worker.cancel()
        assert worker.run(PID) == first
        job = thread.submit(worker.run, FOREVER)
        while wait([job], 0.05).not_done:
            worker.cancel()
        assert isinstance(job.exception(), WorkerStopped) and worker.run(PID) != first
    with pytest.raises(WorkerStopped):
        worker.run(PID)


def test_an_isolated_job_has_a_fixed_seed_a_fresh_process_and_a_limit():
    with closing(Worker("builtins:eval", isolated=True)) as worker:
        before = worker.run("hash('salt')")
        with pytest.raises(WorkerStopped):
            worker.run(FOREVER, seconds=0.05)
        assert worker.run("hash('salt')") == before
        assert (worker.run(PID) != worker.run(PID)) == (sys.platform == "linux")
