"""`check` on a model too large to simulate for long."""

import yaml

from harness.models import random_document


def test_check_shortens_its_run_and_says_what_that_leaves_open(cli, model_file):
    text = cli("check", model_file(yaml.safe_dump(random_document(70, 200))))
    (line,) = (line for line in text.splitlines() if line.startswith("never worth a slot"))
    assert line.endswith("simulated slots, which are too few to rule a sensor out")
    assert "slots), costing" in text
