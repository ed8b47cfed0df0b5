"""Between VTK and the engine. Nothing outside this package and the file formats imports VTK."""
