"""Fields in files: a module for each format, which is imported when such a file is opened.

A format lists its arrays as `StoredArray`. `choosing` makes a rank's piece of one of them.
"""
