"""The read-only STAC API."""

import logging

# On being imported, stac-fastapi warns that its own title setting is unset. Ours is used in its place.
logging.getLogger("stac_fastapi.types.config").setLevel(logging.ERROR)
