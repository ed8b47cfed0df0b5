"""The joining of a mesh's pieces: which of their points are one point, and which id that has."""
