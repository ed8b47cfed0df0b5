"""The Numba kernels of ddms. Private: nothing here is a stable interface.

A kernel sees one block and plain arrays. It knows nothing of ranks, threads or VTK.
"""
