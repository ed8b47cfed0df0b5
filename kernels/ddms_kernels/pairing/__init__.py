"""From a complex to its pairs and its open part. Nothing here knows of grids.

Within a rank: `sweeps`, `reduction` and `sealing` settle a complex, and `gluing` makes the next
from open parts. Between ranks: `arcs` and `tokens` finish what is open, on a `cell_table`.
"""
