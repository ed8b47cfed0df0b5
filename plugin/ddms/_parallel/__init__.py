"""The parallel runtime: MPI ranks, the thread pool, messages, and the limits on cores and memory.

Nothing in this package knows of grids or of topology.
"""
