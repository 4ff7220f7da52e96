"""A survey says what asking for each object would."""

import random
from contextlib import closing

from harvester.storage import Location, open_storage


def test_it_agrees_with_stat_on_a_real_server(bucket, tmp_path):
    chance = random.Random(1)
    keys = [
        f"s.zarr/{folder}/{name}" for folder in ("a", "a b", "a+é", "z") for name in (".zarray", *range(40))
    ]
    for key in chance.sample(keys, 120):
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / key).write_text(key)
    bucket.upload(tmp_path / "s.zarr", "s.zarr")
    with closing(
        open_storage(Location.parse(bucket.url, {"anon": True, "endpoint_url": bucket.endpoint}))
    ) as storage:
        for count in (3, 4, 8, 100):
            wanted = chance.sample(keys, count)
            found = storage.survey(wanted)
            assert list(found.values()) == storage.stat(list(found))
        assert len(found) == 100


def test_without_the_right_to_list_it_asks_once(s3):
    s3.fault = lambda request: (403, "AccessDenied")
    with closing(open_storage(Location.parse(s3.url, s3.options))) as storage:
        assert storage.survey(["a", "b", "c"]) == storage.survey(["d", "e", "f"]) == {}
    assert len(s3.requests) == 1
