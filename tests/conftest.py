"""Tests run under the settings that the command gives itself."""

import gc
import os

# Each worker has a core of its own, on which more threads would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QDK_PYTHON_TELEMETRY"] = "none"
gc.set_threshold(200_000, 50, 1000)


def pytest_collection_finish():
    # The imported libraries are most of the heap, and never garbage.
    gc.freeze()
