"""How far two ways to the same number may differ.

A dock that calls the core on the same data must give the very same bits, and is tested for that. This is for
the rest: another order of summing, another precision, or a trip through a file.
"""

import numpy as np


def assert_equal_but_for_rounding(actual, expected, terms=1, largest=None):
    """Each term of a float32 sum rounds by up to eps times the largest, and the errors add at random."""
    largest = np.nanmax(np.abs(expected if largest is None else largest))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=np.sqrt(terms) * np.finfo("f4").eps * largest)
