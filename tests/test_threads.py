"""Concurrent calls, the GIL and Ctrl-C."""

import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import records
import unmod

NOISE = np.random.default_rng(0).uniform(-1, 1, 1 << 22)


def test_concurrent_calls_equal_serial_ones():
    bursts = [records.burst(seed, 6, 0.05, 18) for seed in range(4)]
    loud = [records.band(seed, 40_000, 0.25, 20) for seed in range(4)]
    calls = [
        *(lambda b=b: unmod.b2r2(b.folded, 0.05, 6, solver="pgd").signal for b in bursts),
        *(lambda r=r: unmod.unfold(r.folded, workers=2).signal for r in loud),
        *(lambda r=r: unmod.Stream(1).process(r.folded).signal for r in loud),
        *(lambda b=b: unmod.lowpass(b.signal, 6) for b in bursts),
    ]
    expected = [call() for call in calls]
    with ThreadPoolExecutor(8) as pool:
        for result, serial in zip(
            pool.map(lambda call: call(), calls * 3), expected * 3, strict=True
        ):
            np.testing.assert_array_equal(result, serial)


def test_threads_can_share_a_stream():
    stream = unmod.Stream(1)
    with ThreadPoolExecutor(4) as pool:
        sizes = [part.signal.size for part in pool.map(stream.process, [np.zeros(500)] * 200)]
    assert sum(sizes) + stream.flush().signal.size == 100_000


def test_workers_change_nothing_in_b2r2():
    folded = np.array([records.burst(seed, 6, 0.05, 10).folded for seed in range(9)])
    np.testing.assert_array_equal(
        unmod.b2r2(folded, 0.05, 6, workers=-1).folds, unmod.b2r2(folded, 0.05, 6).folds
    )


@pytest.mark.parametrize(
    "endless",
    [
        lambda: unmod.unfold(NOISE, 1, paths=4096),
        lambda: unmod.unfold(NOISE, 1, paths=4096, workers=2),
        lambda: unmod.Stream(1, paths=4096).process(NOISE),
        lambda: unmod.b2r2(
            NOISE[:5000], 1, 4, support=(500, 4500), solver=unmod.PGD(max_steps=9000, tolerance=0)
        ),
    ],
    ids=["unfold", "unfold on threads", "stream", "pgd"],
)
def test_ctrl_c_stops_long_work(endless, request):
    """Each would run for minutes. The timer can only fire if the GIL is free."""
    # A test runner started in the background has SIGINT ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        endless()
    timer.join()
