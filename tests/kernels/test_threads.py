import threading

import pytest
from hypothesis import given, strategies as st

from photocd.kernels.threads import parallel_map, shares


@given(rows=st.integers(0, 5000), threads=st.integers(1, 9), fineness=st.integers(1, 8))
def test_shares_cover_every_row_once(rows, threads, fineness):
    assert [row for share in shares(rows, threads, fineness) for row in share] == list(range(rows))


@pytest.mark.parametrize("count", [0, 1, 50])
def test_results_keep_the_order_of_the_items(count):
    assert parallel_map(str, range(count), 3) == list(map(str, range(count)))


def test_threads_work_at_once_and_the_caller_takes_the_first_item():
    everyone = threading.Barrier(3, timeout=30)
    workers = parallel_map(lambda _: (everyone.wait(), threading.get_ident())[1], range(3), 3)
    assert len(set(workers)) == 3 and workers[0] == threading.get_ident()


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_is_raised_once_every_thread_has_ended(failing):
    both, ended = threading.Barrier(2, timeout=30), []

    def work(item):
        both.wait()
        if item == failing:
            raise KeyboardInterrupt
        threading.Event().wait(0.05)
        ended.append(item)

    with pytest.raises(KeyboardInterrupt):
        parallel_map(work, range(2), 2)
    assert ended == [1 - failing]
