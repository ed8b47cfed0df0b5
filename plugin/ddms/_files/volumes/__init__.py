"""Results at the points of a grid, written so that they overlay the file that they came from.

`writing` collects a result as a `Volume`, and a module for each format writes that. A writer gets
all that it knows of the input from the input's `Description`. It marks the missing points by one of
the ways in `missing`, and tells `losses` what its file holds, which warns of the rest.
"""
