"""Items that change without a new `DESCRIBER_VERSION` would stay stale in every catalog."""

import hashlib
import json
from pathlib import Path

from harvester.describing.recipe import DESCRIBER_VERSION
from tests.cubes import item_of, write_zarr
from tests.layouts import LAYOUTS

RECORD = Path(__file__).with_name("item_digests.json")
# They hold the folder's path, or what PROJ words and rounds differently from release to release.
UNSTEADY = {"href", "coordinates", "proj:wkt2", "proj:projjson", "reference_system", "created", "updated"}


def steady(value, key=""):
    if isinstance(value, dict):
        kept = value.keys() - (UNSTEADY if "name" not in value else ())
        return {name: steady(value[name], name) for name in kept}
    if isinstance(value, list):
        return [steady(member, key) for member in value]
    return round(value, 2 if key == "bbox" else 6) if isinstance(value, float) else value


def digests(folder):
    found = {}
    for name, content in LAYOUTS.items():
        item = item_of(write_zarr(folder / f"{name}.zarr", *content))
        text = json.dumps(steady(item.document), sort_keys=True)
        found[name] = hashlib.sha256(text.encode()).hexdigest()[:12]
    return found


def test_items_change_only_with_the_describers_version(tmp_path):
    recorded, found = json.loads(RECORD.read_text()), digests(tmp_path)
    if recorded["version"] == DESCRIBER_VERSION:
        changed = [name for name, digest in recorded["digests"].items() if found.get(name) != digest]
        assert not changed, "these items have changed: raise DESCRIBER_VERSION"
    current = {"version": DESCRIBER_VERSION, "digests": found}
    assert recorded == current, f"write this to {RECORD.name}:\n{json.dumps(current, indent=2)}"
