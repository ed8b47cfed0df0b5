"""Results at the points of a grid, written so that they overlay the file that they came from."""
