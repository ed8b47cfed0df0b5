"""This package has the public functions, which take NumPy arrays and other array-like objects."""
