from functools import partial

import numpy as np
import pytest

import symtb

distributed = pytest.importorskip("dask.distributed")


def test_a_sweep_runs_on_a_local_cluster_as_it_is():
    model = symtb.load("sleeman3")
    alphas, betas = np.linspace(0.05, 5, 60), np.linspace(0.01, 5, 40)[:, None]
    row = partial(model.sweep, alpha=alphas)
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        parts = client.gather([client.submit(row, beta=part) for part in np.array_split(betas, 4)])
    whole = row(beta=betas)["endemic"]
    np.testing.assert_array_equal(np.vstack([part["endemic"].stable for part in parts]), whole.stable)
    np.testing.assert_allclose(np.vstack([part["endemic"].state["Y"] for part in parts]), whole.state["Y"])
    assert whole.stable.any() and not whole.stable.all()
