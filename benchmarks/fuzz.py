"""Feeds mutated model files and logs to the loader and to replay, to find inputs that crash them.

The argument is the number of rounds, 20,000 by default.
"""

import sys

from harness.scenarios.fuzz import run

if __name__ == "__main__":
    print(dict(run(int(sys.argv[1]) if sys.argv[1:] else 20_000)))
