"""Keeps what the commands never use out of their memory, and out of their start."""

import sys
from contextlib import suppress
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


def spare_numba_its_search_for_blas() -> None:
    """Call before the first kernel. Numba would import all of `scipy.linalg`, 16 MB, just to see whether it is there.

    The answer only chooses between two ways to compile `np.convolve` and `np.correlate`; SciPy stays importable.
    If Numba comes to look elsewhere, nothing is lost but the saving.
    """
    if _BLAS in sys.modules:
        return
    sys.modules[_BLAS] = None  # type: ignore[assignment]  # Python's way to say that a module is absent
    try:
        with suppress(ImportError):
            import_module("numba.np.arraymath")
    finally:
        del sys.modules[_BLAS]
