"""What all the items of a collection have in common. One item says what to ask, and the counts answer."""

from collections.abc import Iterable
from itertools import takewhile
from typing import Any

import orjson
from sqlalchemy import Connection, func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.documents import Json
from harvester.catalog.facts import FACT, ONE_INSTANT, digest_of, facts_of
from harvester.catalog.tables import item_documents, items, value_counts
from harvester.catalog.values import INDEXED_LENGTH, encode, field_of

_counted = value_counts.c


class Agreement:
    def __init__(self, connection: Connection, collection: str, size: int) -> None:
        self._connection, self._collection, self._size = connection, collection, size
        self.sample = self._properties(items.c.starts, items.c.ends, items.c.key)
        """The earliest item's properties."""
        facts = facts_of(self.sample)
        counts = self._counts(FACT, (digest_of(*fact) for fact in facts.items()))
        self.facts = {name: fact for name, fact in facts.items() if counts.get(digest_of(name, fact)) == size}

    def value(self, name: str) -> Any:
        """The property's, if every item has the same."""
        value = self.sample.get(name)
        encoded = encode(value)[:INDEXED_LENGTH]
        return value if self._counts(field_of(name), [encoded]).get(encoded) == self._size else None

    def members(self, name: str) -> list[str]:
        """Those that every item's list has."""
        listed = self.sample.get(name)
        texts = [text for text in listed if isinstance(text, str)] if isinstance(listed, list) else []
        counts = self._counts(field_of(name, "members"), map(encode, texts))
        return [text for text in texts if counts.get(encode(text)) == self._size]

    def step(self) -> str | None:
        """The step within the items. Those that hold one instant have none, and agree with any."""
        step = self.facts.get(("step",))
        if step is None:
            latest = self._properties(items.c.starts.desc(), items.c.ends.desc(), items.c.key.desc())
            steps = {str(facts_of(one).get(("step",), ONE_INSTANT)) for one in (self.sample, latest)}
            counts = self._counts(FACT, (digest_of(("step",), one) for one in {*steps, ONE_INSTANT}))
            others = steps - {ONE_INSTANT}
            step = others.pop() if len(others) == 1 and sum(counts.values()) == self._size else None
        return step if isinstance(step, str) and step != ONE_INSTANT else None

    def title(self) -> str:
        """The whole words that all titles begin with. The least and the greatest tell that."""
        own = _counted.field == field_of("title"), _counted.collection == self._collection
        ends = (select(pick(_counted.value)).where(*own).scalar_subquery() for pick in (func.min, func.max))
        least, greatest = ((end or "")[1:].split() for end in self._connection.execute(select(*ends)).one())
        shared = takewhile(lambda pair: pair[0] == pair[1], zip(least, greatest, strict=False))
        return " ".join(word for word, _ in shared).rstrip(" -:;,(_")

    def _properties(self, *order: Any) -> Json:
        key = select(items.c.key).where(items.c.collection == self._collection).order_by(*order).limit(1)
        document = select(item_documents.c.document).where(item_documents.c.item == key.scalar_subquery())
        properties: Json = orjson.loads(self._connection.execute(document).scalar_one())["properties"]
        return properties

    def _counts(self, field: int, values: Iterable[str]) -> dict[str, int]:
        wanted = select(_counted.value, _counted.item_count).where(
            _counted.field == field,
            _counted.collection == self._collection,
            backend_of(self._connection).one_of(_counted.value, list(values)),
        )
        return dict(self._connection.execute(wanted).all())
