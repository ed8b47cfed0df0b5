"""Finished pairs as a table: sorting and moving them, their persistence, and their picture."""
