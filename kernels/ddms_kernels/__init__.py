"""The Numba kernels of ddms. This package is private, and nothing in it is a stable interface.

`grid` and `mesh` go from a tile's values to its Morse complex, and `pairing` from a complex to its
persistence pairs. `regions` and `cycles` go from pairs to features. The modules beside those
packages are shared tools. No kernel knows of ranks, threads or VTK.
"""
