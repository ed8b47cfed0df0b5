"""What each filter puts on its ports.

Each analysis has a module of its own name here. That has a collective function `ports`, which takes
an `Answer` and the analysis's result, and returns this rank's VTK object for each port.
"""
