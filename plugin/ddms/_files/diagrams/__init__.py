"""This package saves and loads diagrams as .vtu, .pvtu, .csv and .npz, and loads TTK's too."""
