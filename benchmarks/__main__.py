"""Runs the benchmarks, and prints their figures as a Markdown table.

    python -m benchmarks WORK [--quick] [--only SUITE,...]

Needs Linux, the project's test environment, and PostgreSQL with PostGIS. Data and the peers' environments
stay in WORK, so a second run only measures.
"""

import argparse
import importlib
import os
from pathlib import Path

SUITES = ("crawl", "files", "scale", "changes", "soak", "search", "million", "upgrade")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it all runs")
    parser.add_argument("--only", default=",".join(SUITES), help="of %(default)s")
    options = parser.parse_args()
    os.environ.update(
        AWS_ACCESS_KEY_ID="none", AWS_SECRET_ACCESS_KEY="none", AWS_EC2_METADATA_DISABLED="true"
    )
    print("| Work | Measured |\n|---|---|")
    for name in options.only.split(","):
        work = options.work.resolve() / ("quick" if options.quick else "full")
        work.mkdir(parents=True, exist_ok=True)
        for row in importlib.import_module(f"benchmarks.{name}").run(work, quick=options.quick):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
