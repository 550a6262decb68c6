from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st

from coldspace.flows.stages import _batches


@given(threads=st.integers(1, 1024), count=st.integers(0, 5000))
@example(threads=1000, count=3000)
def test_batches_hold_each_task_once_and_give_all_workers_equally_many(threads, count):
    run = SimpleNamespace(workers=SimpleNamespace(threads=threads))
    batches = list(_batches(run, range(count)))
    assert [task for batch in batches for task in batch] == list(range(count))
    assert all(len(batch) % threads == 0 and len(batch) <= 1024 for batch in batches[:-1])


def test_a_cluster_larger_than_a_batch_gets_full_batches():
    run = SimpleNamespace(workers=SimpleNamespace(threads=5000))
    assert [len(batch) for batch in _batches(run, range(2500))] == [1024, 1024, 452]
