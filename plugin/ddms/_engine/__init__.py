"""The algorithm for any domain, with a file for each stage. `stages` lists them in order."""
