"""The kinds of field: grids and meshes. `field` says what both offer, and `opening` picks one."""
