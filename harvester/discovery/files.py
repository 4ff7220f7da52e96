"""Sorts a folder's files into candidates, families to be judged by a sample, and those passed over."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from harvester.discovery import names
from harvester.discovery.findings import Candidate, Family, Finding, PassedOver, Unlisted
from harvester.storage import DeniedError, Entry, Read, Storage
from harvester.storage.protocol import DANGLING

SAMPLE_SIZE = 32
"""How many files of a family are read. A smaller family is read whole."""
UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")

_MOST_HELD = 200_000
_NEIGHBOURS = 4
_ANY_FILE = re.compile(r"^\.|\.(?!zarr$)[a-z]{1,4}$", re.I)
_MAY_HOLD_A_STORE = (".zip", ".json")


class FolderFiles:
    """One folder's files, taken a page at a time. Those whose names say nothing wait for the last page."""

    def __init__(
        self, storage: Storage, prefix: str, wanted: Callable[[str, bool], bool], named: Callable[[str], bool]
    ) -> None:
        self._storage, self._prefix, self._wanted, self._named = storage, prefix, wanted, named
        self._unknown: list[Entry] = []
        self._held_back: list[Entry] = []
        self._indexes: dict[str, Entry] = {}

    def take(self, entries: list[Entry], *, is_last: bool) -> Iterator[Finding]:
        certain, passed = list[Entry](), Counter[str]()
        self._indexes |= {entry.name: entry for entry in entries if entry.name.endswith((".idx", ".index"))}
        entries = self._held_back + entries
        self._held_back = [] if is_last else entries[-_NEIGHBOURS:]  # their indexes may open the next page
        for entry in entries[: len(entries) - len(self._held_back)]:
            name, path = entry.name, self._prefix + entry.name
            is_certain = names.promises_dataset(name) or self._named(path)
            if entry.version == DANGLING and not is_certain and _may_be_folder(name):
                if self._wanted(path, True):
                    yield Unlisted(f"{path}/", f"{path}: the symbolic link leads nowhere; mend or exclude it")
            elif not self._wanted(path, False):
                continue
            elif is_certain or (_may_hold_store(name) and (entry.version == DANGLING or not entry.version)):
                certain.append(entry)
            elif names.is_something_else(name) or (entry.version and not entry.size):
                passed[names.suffix_of(name)] += 1
            else:
                self._unknown.append(entry)
        yield from self._candidates(certain)
        if is_last or len(self._unknown) + len(self._indexes) > _MOST_HELD:
            yield from self._families(passed)
            self._indexes = dict(list(self._indexes.items())[-_NEIGHBOURS:])
        if passed:
            yield PassedOver(passed)

    def _candidates(self, entries: list[Entry]) -> Iterator[Finding]:
        unversioned = []
        for entry in entries:
            if UNSTORABLE.search(entry.name):
                yield not_text(self._prefix, entry.name)
            elif entry.version:
                yield Candidate(self._prefix + entry.name, "file", {"": entry} | self._index_of(entry.name))
            else:
                unversioned.append(self._prefix + entry.name)
        yield from _looked_up(self._storage, unversioned)

    def _index_of(self, name: str) -> dict[str, Entry]:
        """It counts towards the file's version, so that one which comes later is noticed."""
        wanted = names.index_names(name) if self._indexes else ()
        return {index: self._indexes[index] for index in wanted if index in self._indexes}

    def _families(self, passed: Counter[str]) -> Iterator[Finding]:
        unknown, self._unknown = self._unknown, []
        passed.update(names.suffix_of(entry.name) for entry in unknown)
        families = defaultdict(list)
        for found in self._candidates(unknown):
            if isinstance(found, Candidate):  # else it is a web page, or no file that anyone could open
                name = found.path.removeprefix(self._prefix)
                families[names.pattern_of(name)].append(found)
                passed[names.suffix_of(name)] -= 1
        passed += Counter()  # drops the zeros
        for members in families.values():
            if len(members) > SAMPLE_SIZE:
                yield Family(members)
            else:
                yield from members


def not_text(prefix: str, name: str) -> Unlisted:
    shown = prefix + ascii(name)[1:-1]
    return Unlisted(shown, f"{shown}: the name is not valid text; rename or exclude it")


def _may_be_folder(name: str) -> bool:
    return not (_ANY_FILE.search(name) or UNSTORABLE.search(name))


def _may_hold_store(name: str) -> bool:
    return name.lower().endswith(_MAY_HOLD_A_STORE) and not names.is_something_else(name)


def _looked_up(storage: Storage, paths: list[str]) -> list[Candidate | Unlisted]:
    """Files of which an index page gave only the name. One that is refused does not hide the others."""
    try:
        entries = dict(zip(paths, storage.stat(paths), strict=True))
    except DeniedError as error:
        if len(paths) == 1:
            return [Unlisted(paths[0], str(error))]
        half = len(paths) // 2
        return _looked_up(storage, paths[:half]) + _looked_up(storage, paths[half:])
    # A stat takes a web page for absence, but in place of a listed file it is rather a login form.
    missing = [path for path, entry in entries.items() if entry is None]
    pages = storage.read([Read(path, 0, 1) for path in missing])
    found: list[Candidate | Unlisted] = [
        Unlisted(path, f"{storage.location.child(path).url}: the server sent a web page in place of the file")
        for path, page in zip(missing, pages, strict=True)
        if page
    ]
    return found + [Candidate(path, "file", {"": entry}) for path, entry in entries.items() if entry]
