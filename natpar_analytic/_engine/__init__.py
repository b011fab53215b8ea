"""The laws of the random amounts, and the risks and contracts that have them."""
