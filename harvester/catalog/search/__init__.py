"""Finds items and collections.

A `Search` becomes `Condition`s (filters, operands, spatial, temporal, arrays), the planner picks the index to
read them by (plan), and paging cuts the result into pages (order, paging, tokens).
"""
