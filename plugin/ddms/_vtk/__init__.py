"""This package turns VTK's data sets into inputs, and results into VTK's data sets.

It also has the base class of the filters. Nothing outside this package and `_files` imports VTK.
"""
