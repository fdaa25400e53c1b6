import os
from pathlib import Path

import pytest

from benchmarks.kubernetes.control_plane import STOCK_CONTROLLERS, WORKLOAD_CONTROLLERS, ControlPlane, missing_programs
from benchmarks.kubernetes.live import LiveCluster

CONTROLLERS = {"test_eligibility": WORKLOAD_CONTROLLERS}
"""The test modules that cannot have the stock controllers, since they make up taints that those would take off."""


@pytest.fixture(scope="session")
def samples():
    """A folder with online-boutique/, sock-shop/ and diktyo/."""
    if not os.environ.get("BNP_KUBERNETES_DATA"):
        pytest.skip("set BNP_KUBERNETES_DATA to run the tests on outside manifests")
    return Path(os.environ["BNP_KUBERNETES_DATA"])


@pytest.fixture(scope="module")
def control_plane(request):
    if reason := missing_programs():
        pytest.skip(reason)
    with ControlPlane(controllers=CONTROLLERS.get(request.path.stem, STOCK_CONTROLLERS)) as plane:
        yield plane


@pytest.fixture
def live(control_plane):
    """An empty cluster under the real scheduler."""
    cluster = LiveCluster(control_plane)
    cluster.clear()
    return cluster
