"""This package makes the data that each filter puts on its output ports.

Each analysis has a module of its own name here. That module has a collective function `ports`,
which takes an `Answer` and the analysis's result, and returns this rank's VTK object for each port.
"""
