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
