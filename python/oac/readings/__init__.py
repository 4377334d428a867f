"""Tables of numbers as people save them, and the nodes' readings in them."""
