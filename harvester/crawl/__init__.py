"""Compares a source with the catalog, has what changed described, and removes what is proven gone."""
