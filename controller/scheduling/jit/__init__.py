"""Compiles the scheduler's inner loops to machine code with numba. No other package imports numba.

In come plain Python functions over arrays, each marked with a decorator from `kernels`. Out go *kernels*,
which Python calls and which are cached on disk, and *inner* functions, which only compiled code calls. A
kernel's cache is named after all the code that goes into it and after the CPU, so it is never stale.

The two `numba_` modules use numba's internals to save compile time and run time. They are loaded only on a
release that they were tested with. On any other, the same source compiles and runs without them, more slowly.
"""
