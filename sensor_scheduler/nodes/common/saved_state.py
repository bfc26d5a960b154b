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
    """Create the temporary folder in which the nodes of one launch save their state."""
    return tempfile.TemporaryDirectory(prefix="sensor_scheduler_state_", dir=_memory_folder())


class SavedState:
    """One node's state, as a JSON file.

    The file is ignored unless it was written with the same `setup`, and since the computer last
    booted.

    Attributes:
        warning: why nothing can be saved, or empty if it can.
    """

    def __init__(self, node: Any, setup: object) -> None:
        self.warning = ""
        self._setup = _digest(f"{_boot_id()} {setup!r}")
        self._lock = -1  # The descriptor that holds the folder's shared lock, if there is one.
        self._file: Path | None = None
        try:
            self._file = self._folder(node) / f"{node.get_name()}.json"
        except OSError as error:
            self._fail(error)

    def load(self) -> Any:
        """Return the values that were last saved, or None if there are no valid ones."""
        try:
            setup, values = json.loads(self._file.read_text()) if self._file else (None, None)
        except (OSError, TypeError, ValueError):
            return None
        return values if setup == self._setup else None

    def save(self, values: Any) -> None:
        """Write the values atomically, so that a kill leaves either the old ones or the new ones."""
        if self._file:
            try:
                draft = self._file.with_suffix(f".{os.getpid()}")
                draft.write_text(json.dumps([self._setup, values]))
                draft.replace(self._file)
                self.warning = ""
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        """Release this node's lock on the shared folder."""
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1

    def _fail(self, error: OSError) -> None:
        self.warning = f"This node cannot save its state, so a restart will lose it: {error}"

    def _folder(self, node: Any) -> Path:
        """Create and return the folder for this host, ROS domain and namespace.

        If no launch has named a folder, also take the shared lock, and empty a stale folder.
        """
        network = Path("/proc/self/ns/net")
        host = os.readlink(network) if network.is_symlink() else ""
        name = _digest(f"{host} {node.context.get_domain_id()} {node.get_namespace()}")
        given = os.environ.get(STATE_FOLDER)
        folder = (Path(given) if given else _user_folder()) / name
        folder.mkdir(parents=True, exist_ok=True)
        if not given:
            self._lock = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                for file in folder.iterdir():
                    file.unlink(missing_ok=True)
            except BlockingIOError:  # Another node of this launch is running.
                pass
            fcntl.flock(self._lock, fcntl.LOCK_SH)
        return folder


def _boot_id() -> str:
    file = Path("/proc/sys/kernel/random/boot_id")
    return file.read_text() if os.access(file, os.R_OK) else ""


def _memory_folder() -> str:
    """Return a folder in RAM, which spares a flash drive, or else the usual temporary folder."""
    return "/dev/shm" if os.access("/dev/shm", os.W_OK) else tempfile.gettempdir()


def _user_folder() -> Path:
    """Create and return this user's private folder, for nodes that no launch has given one."""
    folder = Path(_memory_folder()) / f"sensor_scheduler_state_{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
