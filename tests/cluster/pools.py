"""Helpers for the tests of the process pool."""

import time
from contextlib import suppress

import psutil


def poll_until(pool, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        pool.poll(0.05)


def submit(pool, *arguments, method="run", timeout=None):
    replies = []
    poll_until(pool, lambda: pool.idle)
    pool.submit(next(iter(pool.idle)), method, arguments, replies.append, timeout)
    return replies


def call(pool, *arguments, **options):
    replies = submit(pool, *arguments, **options)
    poll_until(pool, lambda: replies)
    return replies[0]


def value_of(pool, *arguments, **options):
    reply = call(pool, *arguments, **options)
    assert reply.error is None, reply.error
    return reply.value


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True
