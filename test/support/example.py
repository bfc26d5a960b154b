"""The example package, installed as colcon installs it, but with neither colcon nor a network."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

EXAMPLE = ROOT / "examples" / "sonar_example"


def install_example(folder, monkeypatch):
    """Processes that start from now on find it. Returns the prefix."""
    if subprocess.run([sys.executable, "-c", "import setuptools"]).returncode:
        pytest.skip("needs setuptools")
    source, prefix = shutil.copytree(EXAMPLE, folder / "source"), folder / "prefix"
    command = [sys.executable, "setup.py", "--quiet", "install", f"--home={prefix}"]
    command += [f"--install-lib={prefix}/python", "--single-version-externally-managed"]
    subprocess.run([*command, "--record=record"], cwd=source, check=True)
    monkeypatch.setenv("PYTHONPATH", str(prefix / "python"), prepend=os.pathsep)
    return prefix
