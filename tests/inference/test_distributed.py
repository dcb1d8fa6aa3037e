"""Long jobs on threads, processes and a Dask cluster, and data in a Dask array."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import gfam

X = gfam.datasets.load("conductors")
TRUTH = gfam.hlllw(0.8, 0.5, 2.2)


def jobs(executor):
    fit = gfam.fit(gfam.weibull(), X)
    return (
        gfam.simulate(TRUTH, [20, 50], 20, methods=["mle", "mps"], search=False, ci="wald", executor=executor),
        fit.bootstrap(50, executor=executor).estimates.tolist(),
        fit.gof("bootstrap", replicates=50, executor=executor),
        gfam.compare(["weibull()", "hlllw()", "kumaraswamy()"], X, executor=executor),
    )


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_threads():
    with ThreadPoolExecutor(3) as executor:
        assert jobs(executor) == jobs(None)


def test_processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert jobs(executor) == jobs(None)


def test_dask_cluster(client):
    assert jobs(client.get_executor()) == jobs(None)


def test_dask_array_stays_on_the_workers(client):
    x = TRUTH.rvs(60_000, rng=0)
    here = os.getpid()

    def elsewhere(chunk):
        assert os.getpid() != here or chunk.size <= 1
        return chunk

    array = da.from_array(x, chunks=17_000).map_blocks(elsewhere, dtype=float).persist()
    far, near = (gfam.hlllw().likelihood(data) for data in (array, x))
    theta = [0.7, 0.6, 2.0]
    assert far(theta) == pytest.approx(near(theta), rel=1e-14)
    np.testing.assert_allclose(far.value_and_grad(theta)[1], near.value_and_grad(theta)[1], rtol=1e-11)
    np.testing.assert_allclose(far.hessian(theta), near.hessian(theta), rtol=1e-12)
    np.testing.assert_array_equal(far.pointwise(theta).compute(), near.pointwise(theta))
    distributed, local = (gfam.fit(gfam.hlllw(), data) for data in (array, x))
    assert distributed.params == pytest.approx(local.params, rel=1e-9)
    assert distributed.se == pytest.approx(local.se, rel=1e-8)


def test_a_censored_sample_on_a_cluster_is_read_once(client, tmp_path):
    x = TRUTH.rvs(120_000, rng=0)

    def noted(chunk):
        if chunk.size > 1:
            (tmp_path / uuid.uuid4().hex).touch()
        return chunk

    array = da.from_array(x, chunks=30_000).map_blocks(noted, dtype=float)
    far, near = (gfam.fit(gfam.hlllw(), gfam.Sample(np.minimum(data, 1.5), data < 1.5)) for data in (array, x))
    for name, ends in far.ci(method="profile").items():
        assert ends == pytest.approx(near.ci(method="profile")[name], rel=1e-6)
    assert len(list(tmp_path.iterdir())) == 4


class Customs:
    """A scheduler that counts the bytes which each computation hands back to its caller."""

    def __init__(self):
        self.sizes = []

    def __call__(self, graph, keys, **options):
        results = dask.get(graph, keys, **options)
        self.sizes.append(len(pickle.dumps(results)))
        return results


def test_dask_array_is_never_collected():
    x = TRUTH.rvs(200_000, rng=0)
    array = da.from_array(x, chunks=40_000)
    array = array[array > 0.01]  # chunks of unknown length
    with dask.config.set(scheduler=(customs := Customs())):
        fit = gfam.fit(gfam.exponential(), array)
        fit.dist.loglik(array), fit.gof()
        assert 0 < sum(customs.sizes) < x.nbytes / 10
        dask.compute(*array.to_delayed())  # the measure does see a collection, by whatever route
        assert sum(customs.sizes) > x.nbytes / 2
    assert (fit.n, fit.params["scale"]) == pytest.approx(((x > 0.01).sum(), x[x > 0.01].mean()))


@pytest.mark.parametrize(("value", "message"), [(np.nan, "nan"), (-1, "support")])
def test_dask_array_with_bad_values(value, message):
    x = np.arange(1.0, 101)
    x[[57, 80]] = value
    with pytest.raises(ValueError, match=f"2 observations .*{message}.*position 57"):
        gfam.fit(gfam.weibull(), da.from_array(x, chunks=25))


def test_a_worker_lost_in_mid_run(client):
    victim, killed_at = next(iter(client.run(os.getpid).values())), []

    def kill_once(done, total):
        if not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done)

    study = gfam.simulate(
        TRUTH, [100], 1500, search=False, ci="wald", executor=client.get_executor(), progress=kill_once
    )
    assert killed_at[0] < 1500
    assert study == gfam.simulate(TRUTH, [100], 1500, search=False, ci="wald")


@pytest.mark.parametrize("executor", ["None", "ThreadPoolExecutor(2)"])
def test_ctrl_c_stops_a_long_job(executor):
    script = (
        "import gfam, signal; from concurrent.futures import ThreadPoolExecutor;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"gfam.simulate(gfam.hlllw(1, 2, 3), [5000], 200_000, search=False, ci='wald', "
        f"executor={executor}, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as job:
        try:
            job.stderr.read(1)
            job.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in job.communicate(timeout=60)[1]
        finally:
            job.kill()
