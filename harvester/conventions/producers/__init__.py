"""The habits of one producer each, which apply to its files alone."""
