import gc
import os
import threading
import warnings

from bnp.solver.runtime.garbage import without_garbage_collection


def test_the_collector_is_off_until_the_last_pause_ends():
    first, second = without_garbage_collection(), without_garbage_collection()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert not gc.isenabled()
    second.__exit__(None, None, None)
    assert gc.isenabled()


def test_a_child_that_is_forked_during_another_threads_pause_collects_garbage():
    paused, forked = threading.Event(), threading.Event()

    def pause():
        with without_garbage_collection():
            paused.set()
            forked.wait()

    thread = threading.Thread(target=pause)
    thread.start()
    paused.wait()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        if (child := os.fork()) == 0:
            os._exit(0 if gc.isenabled() else 1)
    forked.set()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0
