"""The public functions, on NumPy's arrays and their like."""
