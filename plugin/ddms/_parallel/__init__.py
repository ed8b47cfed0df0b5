"""Ranks, threads, mail and memory. Nothing here knows of grids or of topology."""
