"""This package reads and writes files.

`fields` reads the input, `diagrams` saves and loads diagrams, and `volumes` and `mesh_file` write
results at the points of a grid and of a mesh. All outputs are written through `atomic`.
"""
