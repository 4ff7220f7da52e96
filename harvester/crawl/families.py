"""Judges a large family of files, whose names say nothing, by a sample of it."""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b

from harvester.describing.work import Described, Failed, Outcome
from harvester.discovery import Candidate, Family
from harvester.discovery.files import SAMPLE_SIZE
from harvester.discovery.names import suffix_of


@dataclass
class _Trial:
    family: Family
    sample: set[str]
    is_won: bool = False


class FamilyTrials:
    """The families of one crawl. All of a family is tried once any member has proven to be a dataset."""

    def __init__(self, has_dataset: Callable[[list[Candidate]], bool], passed_over: Counter[str]) -> None:
        """`has_dataset` asks the catalog. `passed_over` counts, by suffix, the members that are not tried."""
        self._has_dataset, self._passed_over = has_dataset, passed_over
        self._by_sampled_path: dict[str, _Trial] = {}

    def begin(self, family: Family) -> list[Candidate]:
        """The members to try now. The sample goes by a hash of the names, so it is the same in each crawl."""
        members = family.members
        if self._has_dataset(members):
            return members
        sample = heapq.nsmallest(SAMPLE_SIZE, members, key=lambda one: blake2b(one.path.encode()).digest())
        trial = _Trial(family, {one.path for one in sample})
        self._by_sampled_path |= dict.fromkeys(trial.sample, trial)
        self._passed_over.update(
            suffix_of(one.path.rpartition("/")[2]) for one in members if one.path not in trial.sample
        )
        return sample

    def record(self, path: str, outcome: Outcome | None) -> list[Candidate]:
        """The members to try because of this outcome. None stands for one that needed no work."""
        trial = self._by_sampled_path.pop(path, None)
        is_dataset = isinstance(outcome, Described) or (
            isinstance(outcome, Failed) and outcome.code != "storage"
        )
        if trial is None or trial.is_won or not is_dataset:
            return []
        trial.is_won = True
        others = [one for one in trial.family.members if one.path not in trial.sample]
        self._passed_over -= Counter(suffix_of(one.path.rpartition("/")[2]) for one in others)
        return others
