"""Cycles for a grid's pairs: `search` deals the pairs to threads, and `windows` reads the grid."""
