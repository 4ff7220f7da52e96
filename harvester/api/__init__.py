"""The read-only STAC API."""
