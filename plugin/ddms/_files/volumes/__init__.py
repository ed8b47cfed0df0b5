"""This package writes results at the points of a grid, so that they overlay the input's file.

`writing` collects a result as a `Volume`, and a module for each format writes that. Such a *writer*
has two functions: `orient` chooses the order and direction of the file's axes, and `write` writes
the file. A writer gets all that it knows of the input from the input's `Description`. It marks the
missing points by one of the methods in `missing`, and tells `losses` what its file holds, which
warns of the rest.
"""
