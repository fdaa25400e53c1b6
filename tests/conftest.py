import gc
import os
import threading
from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile before the workers start, or each of them would compile the same kernels."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        from bnp.solver.kernels.compiling import compile_kernels
        from bnp.solver.warm_up import WARM_UPS

        compile_kernels(WARM_UPS, lambda: None, threading.Event())


def pytest_collection_modifyitems(items):
    """Long tests run only in a campaign."""
    if int(os.environ.get("BNP_CAMPAIGN", 1)) == 1:
        for item in items:
            if item.get_closest_marker("long"):
                item.add_marker(pytest.mark.skip(reason="set BNP_CAMPAIGN=2 to run the long tests"))
    gc.freeze()  # or each full collection would look through all that the imports have made
    gc.set_threshold(20_000)


def _folder(variable):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to run the tests on outside data")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def thesis_data():
    return _folder("BNP_THESIS_DATA")


@pytest.fixture(scope="session")
def topologies():
    return _folder("BNP_TOPOLOGIES")


@pytest.fixture(scope="session")
def classics():
    return _folder("BNP_CLASSICS")
