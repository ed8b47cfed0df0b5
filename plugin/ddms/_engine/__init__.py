"""The algorithm, a file for each stage. `stages` lists them."""
