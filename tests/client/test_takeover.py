import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import igo
from harness import SPACE, bowl, run, skip_loudly


@pytest.fixture
def database():
    control = os.environ.get("IGO_TEST_POSTGRES")
    if not control:
        skip_loudly("there is no PostgreSQL: run this through scripts/with-postgres")
    return run(control, "new")


# A frozen server keeps its connections open, so only keepalives can find it out.
@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_workers_follow_a_takeover_under_load_and_repeat_no_evaluation(serve, database, fault):
    first = serve(store=database)
    igo.Client(first.address, connect_timeout=60).close()
    second = serve(store=database)
    computed, enough = [], threading.Event()

    def objective(values):
        computed.append(bowl(values))
        if len(computed) >= 200:
            enough.set()
        return bowl(values)

    with igo.Client([second.address, first.address]) as client:
        session = client.create_session(SPACE, algorithm="random", max_evaluations=1000)
        with ThreadPoolExecutor() as threads:
            workers = [threads.submit(igo.work, session, objective, workers=4) for _ in range(4)]
            assert enough.wait(90)
            first.process.send_signal(fault)
            assert len(computed) < 1000
        assert [worker.exception() for worker in workers] == [None] * 4
        assert sorted(each.value for each in session.evaluations()) == sorted(computed)
        assert len(computed) == 1000
