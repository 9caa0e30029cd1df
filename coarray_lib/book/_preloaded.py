"""What the fork server loads once, for all the kernels that `_forked` starts."""

import gc
import importlib
import signal

_MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "matplotlib.pyplot",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
    "scipy.optimize",
    "scipy.signal",
    "coarray_lib.book._figures",
    "coarray_lib.experiments._sweeps",
    "coarray_lib.plots",
)

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the build answers Ctrl-C, and this ends with it
gc.set_threshold(100_000)
for module in _MODULES:
    importlib.import_module(module)

import numba  # noqa: E402
import xarray  # noqa: E402

# These two load most of themselves at their first use.
numba.njit(lambda: 0)()
xarray.Dataset(coords={"x": [0]})
gc.freeze()  # or each kernel's collector would copy the memory that they share
