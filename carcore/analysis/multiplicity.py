"""P-values adjusted across arms and endpoints: docs/endpoints.md."""

import numpy as np


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment. A comparison without a p-value still counts in the family."""
    order = np.argsort(p_values)
    tests_left = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * tests_left)
    return np.minimum(adjusted, 1)


def adjust_across_endpoints(p_values: np.ndarray, method: str | None) -> np.ndarray:
    """Adjust (endpoints, arms) p-values by the plan's ``multiplicity``; all NaN without one.

    A test that could not be made still counts, and ends a sequence.
    """
    if method == "holm":
        return holm(p_values.ravel()).reshape(p_values.shape)
    if method == "sequence":
        within_endpoint = np.array([holm(endpoint) for endpoint in p_values])
        largest = np.nan_to_num(within_endpoint, nan=1).max(1)
        largest_earlier = np.maximum.accumulate([0, *largest])[:-1]
        return np.maximum(within_endpoint, largest_earlier[:, None])
    return np.full(p_values.shape, np.nan)
