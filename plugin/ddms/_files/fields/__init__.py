"""Reading fields from files. Each format has a module, imported when such a file is opened.

`opening` finds the format. A format's module lists the file's arrays as `StoredArray`, and
`choosing` makes a rank's piece from one of them. The formats in `vtk_formats` are read by VTK.
"""
