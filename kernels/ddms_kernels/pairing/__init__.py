"""Kernels that find a complex's persistence pairs, on any domain.

A pair is *final* if the rest of the domain cannot change it. A complex's *open part* is the cells
that must be kept until the rest is known.

Within a block, `sweeps`, `reduction` and `sealing` split a complex into its final pairs and its
open part, and `gluing` makes the next complex from open parts. Between blocks, `arcs` and `tokens`
pair what is still open, and exchange cells through a `cell_table`.

"The paper" is Le Guillou, Fortin and Tierny, "Distributed Discrete Morse Sandwich", 2025.
"""
