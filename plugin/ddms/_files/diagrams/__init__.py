"""Diagrams in files: ours in four formats, and TTK's."""
