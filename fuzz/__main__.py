"""Coverage-guided fuzzing of the parsers, with atheris. Further arguments are libFuzzer's.

python -m fuzz cs|time_units|netcdf3|zarr_metadata [-max_total_time=60] [CRASH_FILE]
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["harvester"]):
    from fuzz import targets


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        target = getattr(targets, sys.argv[1])(Path(folder))
        atheris.Setup([sys.argv[0], "-timeout=20", "-len_control=0", "-max_len=64", *sys.argv[2:]], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
