"""Hosts as network namespaces on one bridge. Nothing in them can reach any other network."""

from __future__ import annotations

import os
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

# Fast DDS would otherwise take the hosts for one machine, and bypass the wire by shared memory.
_OWN_MACHINE = (
    'mount --bind "$0" /dev/shm && '
    '{ [ ! -e /etc/machine-id ] || mount --bind /dev/shm/id /etc/machine-id; } && exec "$@"'
)


def obstacle() -> str | None:
    """Why namespaces cannot be used here, if they cannot."""
    if missing := [tool for tool in ("ip", "nft", "unshare") if not shutil.which(tool)]:
        return f"needs {' and '.join(missing)} (iproute2, nftables)"
    if os.environ.get("ROS_DISTRO") == "humble":
        return "needs ROS_STATIC_PEERS, which Humble lacks"
    trial = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True, text=True)
    return f"may not make namespaces: {trial.stderr.strip()}" if trial.returncode else None


def address(host: int) -> str:
    return f"10.77.0.{host + 1}"


def on_host(prefix: str, host: int, command: Sequence[str]) -> list[str]:
    name = f"{prefix}{host}"
    return [
        "ip",
        "netns",
        "exec",
        name,
        "sh",
        "-c",
        _OWN_MACHINE,
        f"{tempfile.gettempdir()}/{name}",
        *command,
    ]


def set_loss(prefix: str, host: int, percent: int) -> None:
    """Drop this share of the packets that the host sends, and of those that it receives."""
    rule = f"numgen random mod 100 <= {percent - 1} drop" if percent else "accept"
    # Dropped on the bridge, so that a sender gets no error.
    script = (
        f"add table bridge h{host}; flush table bridge h{host};"
        f"add chain bridge h{host} wire {{ type filter hook forward priority 0; }};"
        + "".join(
            f"add rule bridge h{host} wire {way} h{host} {rule};" for way in ("iifname", "oifname")
        )
    )
    subprocess.run(["ip", "netns", "exec", f"{prefix}switch", "nft", script], check=True)


@contextmanager
def hosts(count: int) -> Iterator[str]:
    """Yields the prefix of the namespaces' names, and removes them afterwards."""
    prefix = f"scheduler-{secrets.token_hex(3)}-"
    switch = f"{prefix}switch"

    def ip(line: str) -> None:
        subprocess.run(["ip", *line.split()], check=True)

    with ExitStack() as stack:
        for name in (switch, *(f"{prefix}{host}" for host in range(count))):
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {switch} link add name wire up type bridge")
        for host in range(count):
            memory = Path(tempfile.gettempdir(), f"{prefix}{host}")
            memory.mkdir()
            stack.callback(shutil.rmtree, memory)
            (memory / "id").write_text(f"{host + 1:032x}\n")
            ip(f"-n {switch} link add h{host} type veth peer name eth0 netns {prefix}{host}")
            ip(f"-n {switch} link set h{host} master wire up")
            ip(f"-n {prefix}{host} address add {address(host)}/24 dev eth0")
            for device in ("eth0", "lo"):
                ip(f"-n {prefix}{host} link set {device} up")
        yield prefix
