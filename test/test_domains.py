import subprocess
import sys

from harness.domains import own_domain
from support import ROOT


def test_process_that_would_pick_our_domain_gets_another():
    # Process ids that differ by the number of domains start from the same one.
    code = (
        f"import os; os.getpid = lambda: {own_domain() - 20};"
        "from harness.domains import own_domain; print(own_domain())"
    )
    other = int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    assert other != own_domain()
    assert 20 <= other < 100
