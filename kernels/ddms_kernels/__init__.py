"""The Numba kernels of ddms. Private: nothing here is a stable interface.

`tile` goes from values to a Morse complex, and `pairing` from a complex to its pairs. Neither
knows of ranks, threads or VTK.
"""
