"""Tables of finished pairs, and the tools to sort, move, filter and draw them."""
