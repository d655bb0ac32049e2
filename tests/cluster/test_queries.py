"""The query pool on real child processes. The black box's solves run it on Ray."""

import os
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

import rkodist
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.queries import OutOfQueries, QueryPool
from rkodist_cluster.retries import QueryFailed
from support import wait_until


def upper_case(queries):
    return [query.upper() for query in queries]


@contextmanager
def pool_of(function, max_queries=10**9, **settings):
    with closing(QueryPool(lambda: function, Pool(**settings), None, max_queries)) as pool:
        pool.start()
        yield pool


def answers(pool, queries):
    return [answer.result(60) for answer in pool.submit(queries)]


def words(count, prefix="q"):
    return [f"{prefix}{number}".encode() for number in range(count)]


def test_queries_from_several_callers_share_a_batch_and_duplicates_are_asked_once():
    with pool_of(upper_case, batch_size=5, wait=60) as pool:
        first = pool.submit([b"a", b"b", b"a"])
        assert answers(pool, [b"b", b"c", b"d", b"e"]) == [b"B", b"C", b"D", b"E"]
        assert [answer.result() for answer in first] == [b"A", b"B", b"A"]
        assert answers(pool, [b"e"]) == [b"E"]
        assert (pool.counts.calls, pool.counts.queries, pool.counts.cache_hits) == (1, 5, 3)


def test_a_small_batch_goes_after_the_wait_and_the_cache_forgets_the_least_used():
    with pool_of(upper_case, cache_size=2) as pool:
        for query in (b"a", b"b", b"a", b"c"):
            answers(pool, [query])
        assert (pool.uncached([b"a", b"c"]), pool.uncached([b"b"])) == (0, 1)


def test_a_caller_waits_while_the_pool_is_full(tmp_path):
    def held(queries):
        while not (tmp_path / "go").exists():
            time.sleep(0.01)
        return queries

    with pool_of(held, batch_size=1) as pool:
        pool.submit(words(6))
        caller = threading.Thread(target=answers, args=(pool, [b"late"]))
        caller.start()
        wait_until(lambda: pool.counts.calls)
        caller.join(0.3)
        assert pool.uncached([b"late"]) == 1
        (tmp_path / "go").touch()
        caller.join(60)
        assert pool.uncached([b"late"]) == 0


@pytest.mark.parametrize("fault", ["raises", "dies", "hangs"])
def test_a_call_that_fails_once_is_retried(tmp_path, fault):
    def troubled(queries):
        if not (tmp_path / "done").exists():
            (tmp_path / "done").touch()
            {"raises": lambda: 1 / 0, "dies": lambda: os._exit(1), "hangs": lambda: time.sleep(3600)}[fault]()
        return queries

    with pool_of(troubled, timeout=3 if fault == "hangs" else None) as pool:
        assert answers(pool, words(3)) == words(3)
        assert (pool.counts.failed_calls, pool.counts.queries) == (1, 6)


def test_a_batch_that_keeps_failing_is_split_down_to_the_query_at_fault():
    def allergic(queries):
        assert b"q37" not in queries, "my own words"
        return queries

    with pool_of(allergic, retries=1) as pool:
        with pytest.raises(QueryFailed, match=r"(?s)in allergic.*my own words") as raised:
            answers(pool, words(64))
        assert raised.value.queries == [b"q37"]
        assert pool.counts.calls < 16


def test_the_cap_is_hard():
    with pool_of(upper_case, max_queries=10, batch_size=4) as pool:
        with pytest.raises(OutOfQueries):
            answers(pool, words(11))
        assert pool.counts.queries == 8


def test_a_slow_function_goes_through_the_pool_with_a_true_count(tmp_path):
    def slow(keys):
        time.sleep(0.06)
        with (tmp_path / "log").open("a") as log:
            log.write(f"{os.getpid()}\n")
        return keys.sum()

    result = rkodist.minimize(slow, 3, time_limit=300, max_evaluations=41, workers=2)
    processes = (tmp_path / "log").read_text().split()
    assert len(processes) == result.evaluations == 41
    assert str(os.getpid()) not in processes
    assert result.cost == result.keys.sum()


@pytest.mark.parametrize("batched", [False, True])
def test_an_error_in_the_pool_is_the_users_own(batched):
    def fussy(keys):
        assert np.min(keys) > 0.05, "my own words"
        return keys.sum(axis=-1)

    options = {"max_evaluations": 400, "pool": rkodist.Pool(size=2), "start": [0.9] * 3}
    with pytest.raises(rkodist.CostError, match="my own words"):
        rkodist.minimize(fussy, 3, batched, **options)
    assert rkodist.minimize(fussy, 3, batched, on_error="infeasible", **options).errors > 0


def test_a_retry_that_the_cap_forbids_gives_the_evaluators_own_error():
    with (
        pool_of(lambda queries: 1 / 0, max_queries=5) as pool,
        pytest.raises(QueryFailed, match="ZeroDivision"),
    ):
        answers(pool, words(4))
