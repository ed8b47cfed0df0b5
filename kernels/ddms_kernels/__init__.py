"""The Numba kernels of ddms. Private: nothing here is a stable interface.

`grid` and `mesh` go from a tile's values to its Morse complex, and `pairing` from a complex to its
pairs. `regions` and `cycles` lead from pairs to features. None knows of ranks, threads or VTK.
"""
