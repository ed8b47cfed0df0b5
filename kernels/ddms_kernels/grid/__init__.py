"""From a tile's values to its Morse complex: keys, gradient, skeleton and walls, in that order.

They follow tables, which `star`, `states`, `matching` and `tables` work out once.
"""
