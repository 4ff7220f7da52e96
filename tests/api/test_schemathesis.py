import os

import pytest
import schemathesis
from hypothesis import given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error

from tests.api.serving import served
from tests.catalog.samples import random_items, store

EXAMPLES = int(os.environ.get("TEST_SCHEMATHESIS_EXAMPLES", "15"))


@pytest.mark.filterwarnings("ignore")
def test_generated_requests_cause_no_server_error(module_database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for the caches that it writes
    store(module_database, *random_items(10))
    statuses = []
    with served(module_database) as root:
        for operation in schemathesis.openapi.from_url(f"{root}/api").get_all_operations():
            cases = operation.ok().as_strategy(GenerationMode.POSITIVE)
            if operation.ok().path.endswith(("search", "items", "collections")):
                cases |= operation.ok().as_strategy(GenerationMode.NEGATIVE)

            @given(cases)
            @settings(max_examples=EXAMPLES)
            def send(case):
                if "collection_id" in (case.path_parameters or {}) and len(statuses) % 2:
                    case.path_parameters["collection_id"] = "models"
                statuses.append(
                    case.call_and_validate(base_url=root, checks=[not_a_server_error]).status_code
                )

            send()
    assert {200, 400, 404} <= set(statuses)
