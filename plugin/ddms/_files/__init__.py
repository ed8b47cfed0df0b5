"""The file formats of the command: fields in, diagrams out and in."""
