"""Tests run under the settings that the command gives itself."""

import gc
import os

# Each worker has a core of its own, on which more threads would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QDK_PYTHON_TELEMETRY"] = "none"
# A crash must fail its test, and not pass for the exit code of a rejection.
os.environ["QCOMPILE_TRACEBACK"] = "1"
gc.set_threshold(200_000, 50, 1000)


def pytest_collection_finish():
    # The imported libraries are most of the heap, and never garbage.
    gc.freeze()
