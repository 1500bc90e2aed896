"""Rounding in a kernel."""

import numpy as np

from streamseg.kernels.jit import kernel_helper


@kernel_helper
def rounded(value: float, parts: float) -> float:
    return float(np.rint(value * parts) / parts)
