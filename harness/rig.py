"""The real nodes as processes on a DDS domain of their own, and a probe node that watches them."""

from __future__ import annotations

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from harness.domains import own_domain
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.starting.process import node_command, stay_on_this_host

_LEVELS = ("OK", "WARN", "ERROR", "STALE")
_NODE_MODULE = "sensor_scheduler.nodes.main"
DEEP = QoSProfile(depth=2000)
# Fast DDS 3 came with Kilted's rclpy 9. It renamed this variable, and warns of the old one.
_RCLPY = [int(found.version.partition(".")[0]) for found in metadata.distributions(name="rclpy")]
_VENDOR = "FASTDDS" if _RCLPY and _RCLPY[0] >= 9 else "FASTRTPS"
_QUICK = {f"{_VENDOR}_DEFAULT_PROFILES_FILE": str(Path(__file__).with_name("quick_discovery.xml"))}


class Rig:
    """With `quick`, its processes announce themselves ten times as often as Fast DDS's default.

    Fast DDS reads its profile once, so a probe keeps that of the first rig in its process.
    """

    def __init__(self, domain: int | None = None, *, quick: bool = False) -> None:
        stay_on_this_host()
        os.environ["ROS_DOMAIN_ID"] = str(domain or own_domain())
        self._added = {k: v for k, v in _QUICK.items() if quick and k not in os.environ}
        os.environ.update(self._added)
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log"
        self._log.touch()
        self._clock: Any = None
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.statuses: dict[str, dict[str, str]] = {}

    def __enter__(self) -> Rig:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop_all()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
        self._folder.cleanup()
        for name in self._added:
            del os.environ[name]

    @property
    def log(self) -> str:
        """All that the processes have printed."""
        return self._log.read_text()

    def avoid_shared_memory(self) -> None:
        """Have the processes that start from now on receive their messages by UDP.

        With Fast DDS's shared memory, a process that replaces a killed one sometimes never receives
        a topic that was being sent to its predecessor.
        """
        for name in self._added:
            os.environ[name] = str(Path(__file__).with_name("loopback_only.xml"))

    def spawn(self, name: str, command: list[str]) -> None:
        environment = os.environ | {"PYTHONFAULTHANDLER": "1"}  # A crash then prints its stack.
        with self._log.open("ab") as log:
            self.processes[name] = subprocess.Popen(
                command, stdout=log, stderr=log, env=environment
            )

    def start(
        self, kind: str, model: object, name: str | None = None, **parameters: object
    ) -> None:
        command = node_command(kind, {"model": str(model), **parameters})
        self.spawn(name or kind, command + (["-r", f"__node:={name}"] if name else []))

    def start_all(self, model: object, *kinds: str, **parameters: object) -> None:
        """Gate, filter and scheduler, and any further `kinds`."""
        for kind in ("gate", "filter", "scheduler", *kinds):
            self.start(kind, model, **parameters)

    def stop(self, *names: str, how: int = signal.SIGINT) -> list[int]:
        stopped = [self.processes.pop(name) for name in names]
        for process in stopped:
            process.send_signal(how)
        try:
            return [process.wait(30) for process in stopped]
        except subprocess.TimeoutExpired as stuck:
            for process in stopped:
                process.send_signal(signal.SIGABRT)
            time.sleep(1)  # For the stacks to be printed.
            raise TimeoutError(f"{stuck}; the nodes printed:\n{self.log}") from None
        finally:
            for process in stopped:
                process.kill()

    def stop_all(self) -> list[int]:
        """Stop this package's nodes together, and then every other process on its own.

        Fast DDS can hang in a process that stops while others do, and only the nodes have a watchdog.
        """
        nodes = [name for name, process in self.processes.items() if _NODE_MODULE in process.args]
        statuses = self.stop(*nodes)
        return statuses + [self.stop(name)[0] for name in list(self.processes)]

    def record(self, message_type: type, topic: str, profile: Any = DEEP) -> list[Any]:
        messages: list[Any] = []
        self.node.create_subscription(message_type, topic, messages.append, profile)
        return messages

    def watch_diagnostics(self) -> None:
        """Keep `statuses` current: per name its values, its `message` and its `level`."""

        def note(array: Any) -> None:
            for status in array.status:
                values = {pair.key: pair.value for pair in status.values}
                level = _LEVELS[ord(status.level)]
                self.statuses[status.name] = values | {"message": status.message, "level": level}

        self.node.create_subscription(DiagnosticArray, "/diagnostics", note, DEEP)

    def status(self, name: str, key: str = "message") -> str:
        return self.statuses.get(name, {}).get(key, "")

    def count(self, name: str, key: str) -> int:
        return int(self.status(name, key) or 0)

    def until(self, condition: Callable[[], object], seconds: float = 90) -> None:
        end = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > end:
                raise TimeoutError(f"gave up after {seconds} s; the nodes printed:\n{self.log}")
            self._executor.spin_once(timeout_sec=0.02)

    def spin(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def matched(self, *recordings: list[Any]) -> None:
        """Wait until each recording has a message.

        A reader that knows its writer may yet be unknown to it, so only a message proves a match.
        """
        self.until(lambda: all(recordings))

    def connected(self) -> None:
        """Wait until the running gate, filter and scheduler are known to hear each other.

        It needs `watch_diagnostics`, and readings.
        """

        def total(node: str, key: str) -> int:
            return sum(self.count(name, key) for name in self.statuses if name.startswith(node))

        self.until(
            lambda: (
                total("filter: ", "granted")
                and total("filter: ", "fused")
                and self.status("gate: clock", "skew")
                and self.status("scheduler: planner")
                and all(self.status(name) == "OK" for name in self.statuses)
            )
        )

    def more(self, messages: list[Any], count: int) -> list[Any]:
        """Wait for that many further messages of a recording, and return them."""
        first = len(messages)
        self.until(lambda: len(messages) >= first + count)
        return messages[first:]

    def publisher(
        self, message_type: type, topic: str, profile: Any = 100, readers: int = 1
    ) -> Any:
        made = self.node.create_publisher(message_type, topic, profile)
        self.until(lambda: made.get_subscription_count() >= readers)
        return made

    def call(self, service_type: Any, name: str, server: str = "", **request: object) -> Any:
        """Call a service exactly once, and return its response.

        `server` is the node that offers it, unless the service's name begins with that node's.
        """
        client = self.node.create_client(service_type, name)
        self.until(client.service_is_ready)
        self._wait_until_known_to(server or name.rpartition("/")[0])
        future = client.call_async(service_type.Request(**request))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def change_state(self, node: str, *transitions: str) -> bool:
        """Ask a node for lifecycle transitions such as ACTIVATE, and return whether it made all."""
        steps = (Transition(id=getattr(Transition, f"TRANSITION_{name}")) for name in transitions)
        service = f"{node}/change_state"
        return all(self.call(ChangeState, service, transition=step).success for step in steps)

    def _wait_until_known_to(self, server: str) -> None:
        """Wait until a node has discovered all the clients that the probe has made so far.

        A client may know its server before the server knows it, and Fast DDS then drops the
        response. Discovery keeps its order, so an answer to a newer client proves that the older
        ones are known. That client's request has no effect, and is repeated until it is answered.
        """
        client = self.node.create_client(ListParameters, f"{server}/list_parameters")
        futures = [client.call_async(ListParameters.Request())]
        timer = self.node.create_timer(
            0.1, lambda: futures.append(client.call_async(ListParameters.Request()))
        )
        self.until(lambda: any(future.done() for future in futures))
        self.node.destroy_timer(timer)
        self.node.destroy_client(client)

    def set_clock(self, nanoseconds: int, readers: int = 1) -> None:
        self._clock = self._clock or self.publisher(Clock, "/clock", 1, readers)
        self._clock.publish(Clock(clock=to_time(nanoseconds)))

    def now(self) -> int:
        return self.node.get_clock().now().nanoseconds
