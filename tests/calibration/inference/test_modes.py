import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from jaxalm.calibration._inference.modes import minimise


def test_fits_in_threads_leak_no_warning_and_leave_the_filters_alone():
    def kinked(point):
        """SciPy's line search fails on it, and the pause lets the other threads run."""
        time.sleep(1e-4)
        return np.abs(point - 1).sum(), np.sign(point - 1)

    starts = np.random.default_rng(0).normal(size=(12, 2))
    with warnings.catch_warnings(record=True, action="always") as caught:
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda start: minimise(kinked, start), starts))
        assert warnings.filters == before
    assert caught == []
    np.testing.assert_array_equal(found, [minimise(kinked, start) for start in starts])
