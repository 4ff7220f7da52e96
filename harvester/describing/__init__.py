"""One candidate in; an item, notes and a fingerprint out. This is the unit of work that workers run."""
