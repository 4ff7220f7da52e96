"""The files in deploy/ agree with the product."""

import json
import re
from pathlib import Path

import httpx
import yaml

from harvester import __version__
from harvester.config import load_settings
from tests.cli.running import daemon, eventually, logged
from tests.products import write_days

DEPLOY = Path(__file__).parents[1] / "deploy"


def test_the_manifest_holds_valid_settings_and_this_version(tmp_path):
    objects = {one["kind"]: one for one in yaml.safe_load_all((DEPLOY / "kubernetes.yml").read_text())}
    (tmp_path / "harvester.toml").write_text(objects["ConfigMap"]["data"]["harvester.toml"])
    assert load_settings(tmp_path / "harvester.toml", {}).sources[0].collection.id == "{series}"
    assert objects["Deployment"]["spec"]["template"]["spec"]["containers"][0]["image"].endswith(__version__)


def test_the_alerts_name_metrics_that_exist(tmp_path):
    write_days(tmp_path / "data", [0])
    settings = {"HARVESTER_EXPORTS": json.dumps([{"dest": "out"}]), "HARVESTER_EVENTS_TOKEN": "t" * 16}
    with daemon("run", "data", cwd=tmp_path, **settings) as process:
        eventually(lambda: logged(process, "crawl_ended"))
        metrics = httpx.get(f"{process.root}/metrics").text
    rules = (DEPLOY / "alerts.yml").read_text()
    assert [name for name in re.findall(r"harvester_\w+", rules) if f"# TYPE {name} " not in metrics] == []
    assert [label for label in re.findall(r'outcome="\w+"', rules) if label not in metrics] == []
