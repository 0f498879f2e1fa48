"""Workers, threads and backends change nothing in a result."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from numpy.testing import assert_array_equal, assert_equal
from sklearn.base import clone

from sklearn_pqml import (
    SCAD,
    PanelARCH,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    backtest,
)
from sklearn_pqml._parallel import run_tasks
from sklearn_pqml._selection import grid

ARCHX = PenalizedARCHXRegressor(20, windows=[5], leverage=True)
SEARCHES = {
    "grid": PenalizedARCHCV(ARCHX),
    "penalized": PenalizedARCHCV(ARCHX, post_estimate=False),
    "cv": PenalizedARCHCV(ARCHX, criterion="cv", cv=3, lams=30),
    "stepwise": PenalizedARCHCV(ARCHX, search="stepwise", criterion="aic"),
    "garch": PenalizedARCHCV(PenalizedARCHXRegressor(3, garch_lags=1), lams=60),
}


def assert_identical(one, other):
    assert one.selected_terms_ == other.selected_terms_ != []
    for name in "params_", "coef_path_", "results_", "lam_", "n_fits_":
        assert_equal(getattr(one, name), getattr(other, name))


@pytest.fixture(autouse=True)
def no_search_is_too_small_for_threads(monkeypatch):
    monkeypatch.setattr(grid, "_BRIEF", 0)


@pytest.mark.parametrize("name", SEARCHES)
def test_every_backend_and_n_jobs_gives_the_serial_result(name, archx_data):
    serial = clone(SEARCHES[name]).fit(*archx_data)
    for backend, n_jobs in ("threading", 2), ("threading", 5), ("loky", 2):
        with joblib.parallel_config(backend):
            search = clone(serial).set_params(n_jobs=n_jobs).fit(*archx_data)
        assert_identical(search, serial)


def test_workers_accept_memory_mapped_data(archx_data):
    serial = clone(SEARCHES["grid"]).fit(*archx_data)
    with joblib.parallel_config("loky", n_jobs=2, max_nbytes=0):
        assert_identical(clone(serial).set_params(verbose=1).fit(*archx_data), serial)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_threads_are_the_default_workers(n_jobs, arch_returns):
    threads = set()

    class Watched(SCAD):
        def value(self, beta, lam):
            threads.add(threading.get_ident())
            return super().value(beta, lam)

    estimator = PenalizedARCHRegressor(3, penalty=Watched())
    PenalizedARCHCV(estimator, lams=50, n_jobs=n_jobs).fit(arch_returns)
    assert threading.get_ident() in threads
    assert (len(threads) > 1) == (n_jobs == 2)


@pytest.mark.filterwarnings("error")
def test_a_daemon_process_has_threads_too(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    both = threading.Barrier(2, timeout=30)
    assert sorted(run_tasks(both.wait, [(), ()], n_jobs=2)) == [0, 1]


def test_fits_and_predictions_in_several_threads_at_once(stocks):
    panel = [stocks[name].to_numpy()[:2000] for name in stocks.columns[:8]]
    template = PenalizedARCHCV(PenalizedARCHRegressor(20, windows=[40]), lams=20)
    serial = [clone(template).fit(y) for y in panel]
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda y: clone(template).fit(y), panel))
        predictions = list(pool.map(serial[0].predict, panel))
    for y, fit, expected, predicted in zip(
        panel, fits, serial, predictions, strict=True
    ):
        assert_identical(fit, expected)
        assert_array_equal(predicted, serial[0].predict(y))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tasks_done(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


@pytest.mark.parametrize("name", ["grid", "cv"])
def test_a_search_on_a_dask_cluster(name, client, archx_data):
    serial = clone(SEARCHES[name]).fit(*archx_data)
    before = tasks_done(client)
    with joblib.parallel_config("dask"):
        search = clone(serial).set_params(n_jobs=-1, verbose=1).fit(*archx_data)
    assert tasks_done(client) > before
    assert_identical(search, serial)


def test_a_sweep_over_series_on_a_dask_cluster(client, stocks):
    panel = [stocks[name].iloc[:2000] for name in stocks.columns[:4]]
    template = PenalizedARCHCV(PenalizedARCHRegressor(20), lams=20)
    before = tasks_done(client)
    with joblib.parallel_config("dask"):
        fits = joblib.Parallel(-1)(
            joblib.delayed(clone(template).fit)(y) for y in panel
        )
    assert tasks_done(client) > before
    for y, fit in zip(panel, fits, strict=True):
        assert_identical(fit, clone(template).fit(y))


def test_a_portfolios_backtest_on_a_dask_cluster(client, stocks):
    options = {"weights": {"KO": 1, "XOM": -1}, "horizon": 2, "n_paths": 200}
    options |= {"window": 300, "refit_every": 10}
    serial = backtest(PanelARCH(), stocks.iloc[:340], **options)
    before = tasks_done(client)
    with joblib.parallel_config("dask"):
        result = backtest(PanelARCH(), stocks.iloc[:340], n_jobs=-1, **options)
    assert tasks_done(client) > before
    assert_array_equal(result.variance, serial.variance)
    assert_array_equal(result.expected_shortfall, serial.expected_shortfall)
