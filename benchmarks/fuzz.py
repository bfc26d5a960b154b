"""Mutated model files and logs, for 20,000 rounds unless another number is given."""

import sys

from harness.scenarios.fuzz import run

if __name__ == "__main__":
    print(dict(run(int(sys.argv[1]) if sys.argv[1:] else 20_000)))
