"""Joining the pieces of a mesh: which of their points are one point, and which id that has."""
