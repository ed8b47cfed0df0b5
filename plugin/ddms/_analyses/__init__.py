"""The analyses that can be run on a field. Each is one module, written once for all domains.

Each module declares an `Analysis`, from which the function, the command and the filter take its
options, kernels and outputs. Importing these modules does not import Numba, so that `ddms --help`
is quick, and so that a filter can be created where Numba is missing.
"""
