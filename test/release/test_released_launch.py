import ast
import functools

import pytest

from support import ROOT

from .pin import assert_kept, released

FILES = ["demo", "gazebo", "scheduler", "sensor_host"]


@pytest.mark.parametrize("name", FILES)
def test_launch_arguments_keep_their_defaults_and_choices(name):
    pytest.importorskip("launch_ros", reason="needs ROS 2's launch and launch_ros")
    from launch import LaunchContext
    from launch.launch_description_sources import get_launch_description_from_python_launch_file
    from launch.utilities import perform_substitutions

    def described(argument):
        if argument.default_value is None:
            return {"default": None}
        # Of a shipped file only the name is the same in every installation.
        default = perform_substitutions(LaunchContext(), argument.default_value).rpartition("/")[2]
        return {"default": default} | (
            {"choices": set(argument.choices)} if argument.choices else {}
        )

    path = ROOT / "launch" / f"{name}.launch.py"
    arguments = get_launch_description_from_python_launch_file(str(path)).get_launch_arguments()
    now = {argument.name: described(argument) for argument in arguments}
    assert_kept(f"launch/{name}", now)
    required = {key for key, argument in now.items() if argument["default"] is None}
    assert required <= set(released(f"launch/{name}")["0.1.0"])


@functools.cache
def definitions(*paths):
    """The top-level functions and constants of these files, as pairs of name and syntax."""
    found = []
    for node in (node for path in paths for node in ast.parse(path.read_text()).body):
        if isinstance(node, ast.FunctionDef):
            found.append((node.name, node))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            found.append((ast.unparse(getattr(node, "target", None) or node.targets[0]), node))
    return found


def declared_in_source(path):
    """The texts that open a call or key a table, in whatever `generate_launch_description` uses."""
    known = definitions(path) + definitions(*sorted((ROOT / "sensor_scheduler").rglob("*.py")))
    texts, seen, wanted = set(), set(), {"generate_launch_description"}
    while wanted:
        seen.add(name := wanted.pop())
        for node in (node for key, tree in known if key == name for node in ast.walk(tree)):
            if isinstance(node, ast.Call):
                texts |= {first.value for first in node.args[:1] if isinstance(first, ast.Constant)}
                wanted.add(ast.unparse(node.func).rpartition(".")[2])
            elif isinstance(node, ast.Dict):
                texts |= {key.value for key in node.keys if isinstance(key, ast.Constant)}
            elif isinstance(node, ast.Name) and node.id.isupper():
                wanted.add(node.id)
        wanted -= seen
    return texts


@pytest.mark.parametrize("name", FILES)
def test_launch_source_still_names_its_arguments(name):
    """Reads the source and runs nothing, so it needs no `launch` and sees no defaults."""
    declared = declared_in_source(ROOT / "launch" / f"{name}.launch.py")
    assert not set().union(*released(f"launch/{name}").values()) - declared
