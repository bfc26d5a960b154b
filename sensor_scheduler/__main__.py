"""Runs the command line as `python -m sensor_scheduler`."""

import sys

from sensor_scheduler.cli.main import main

sys.exit(main())
