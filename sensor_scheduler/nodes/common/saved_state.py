"""What a node keeps in a file, so that it has it again when it is respawned.

The files must not outlast the launch. So the launch files and `run` name a temporary folder in
the environment. Nodes that are started in another way share a folder for their namespace, and each
holds a shared lock on it. A node that finds nobody holding that lock is the first of a new launch,
and empties the folder.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

STATE_FOLDER = "SENSOR_SCHEDULER_STATE"  # The environment variable.


def state_folder() -> tempfile.TemporaryDirectory[str]:
    """A folder for the nodes of one launch."""
    return tempfile.TemporaryDirectory(prefix="sensor_scheduler_state_", dir=_in_memory())


class SavedState:
    """One node's file of JSON. It is ignored unless it was written with the same `setup`,
    and since the computer last booted.

    Attributes:
        problem: why nothing can be saved; empty if it can.
    """

    def __init__(self, node: Any, setup: object) -> None:
        self.problem, self._setup, self._lock = "", _digest(f"{_boot()} {setup!r}"), -1
        self._file: Path | None = None
        try:
            self._file = self._folder(node) / f"{node.get_name()}.json"
        except OSError as error:
            self._fail(error)

    def load(self) -> Any:
        """What was last saved, or None."""
        try:
            setup, values = json.loads(self._file.read_text()) if self._file else (None, None)
        except (OSError, TypeError, ValueError):
            return None
        return values if setup == self._setup else None

    def save(self, values: Any) -> None:
        """A kill at any moment leaves either the old values or the new ones."""
        if self._file:
            try:
                draft = self._file.with_suffix(f".{os.getpid()}")
                draft.write_text(json.dumps([self._setup, values]))
                draft.replace(self._file)
                self.problem = ""
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1

    def _fail(self, error: OSError) -> None:
        self.problem = f"This node cannot save its state, so a restart will lose it: {error}"

    def _folder(self, node: Any) -> Path:
        """For the nodes that can hear each other under this namespace."""
        network = Path("/proc/self/ns/net")
        host = os.readlink(network) if network.is_symlink() else ""
        name = _digest(f"{host} {node.context.get_domain_id()} {node.get_namespace()}")
        given = os.environ.get(STATE_FOLDER)
        folder = (Path(given) if given else _own_folder()) / name
        folder.mkdir(parents=True, exist_ok=True)
        if not given:
            self._lock = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                for file in folder.iterdir():
                    file.unlink(missing_ok=True)
            except BlockingIOError:
                pass
            fcntl.flock(self._lock, fcntl.LOCK_SH)
        return folder


def _boot() -> str:
    file = Path("/proc/sys/kernel/random/boot_id")
    return file.read_text() if os.access(file, os.R_OK) else ""


def _in_memory() -> str:
    """Where to keep files without wearing a flash drive, if there is such a place."""
    return "/dev/shm" if os.access("/dev/shm", os.W_OK) else tempfile.gettempdir()


def _own_folder() -> Path:
    folder = Path(_in_memory()) / f"sensor_scheduler_state_{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
