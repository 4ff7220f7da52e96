"""The pages at /ui/: static files that read the STAC API, and a few data routes of their own."""

from harvester.web.pages import add_pages

__all__ = ["add_pages"]
