import ast
import graphlib
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import sensor_scheduler
from support import ROOT

PACKAGE = ROOT / "sensor_scheduler"
BASE = {"arrays", "errors", "textfile"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, frozenset({"errors"})),
    "solver": BASE | {"solver"},
    "model": BASE | {"solver", "model"},
    "runtime": BASE | {"solver", "model", "runtime"},
    "offline": BASE | {"solver", "model", "runtime", "offline"},
    "nodes": BASE | {"model", "runtime", "nodes"},
}
OPTIONAL = ("rosbags", "mcap", "zstandard", "cvxpy")  # For bags, and for the reference search.
ROS = re.compile(r"rclpy|launch|launch_ros|ament_\w+|\w+_(msgs|srvs|interfaces)")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", [*sorted(MAY_IMPORT), "cli"])
def test_imports_point_one_way_and_only_nodes_import_ros(layer):
    files = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert files
    for path in files:
        for top, second, *_ in (f"{name}.".split(".") for name in imports(path)):
            assert layer == "nodes" or not ROS.fullmatch(top), path
            assert top != "sensor_scheduler" or layer == "cli" or second in MAY_IMPORT[layer], path


def folder_of(module):
    """Of a dotted name in the package: the folder in its layer, or "" for the layer's own files."""
    _, layer, name, *_ = f"{module}..".split(".")
    return layer, name if name and (PACKAGE / layer / name).is_dir() else ""


@pytest.mark.parametrize("layer", ["model", "runtime", "offline", "nodes"])
def test_folders_of_a_layer_import_each_other_without_a_cycle(layer):
    needs = {}
    for path in (PACKAGE / layer).rglob("*.py"):
        own = folder_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        used = {folder_of(name) for name in imports(path) if name.startswith(PACKAGE.name)}
        needs.setdefault(own, set()).update(used - {own})
    assert len(needs) > 2
    graphlib.TopologicalSorter(needs).prepare()  # Raises an error that names the cycle.


def test_every_folder_is_on_the_architecture_page():
    page = (ROOT / "docs" / "architecture.md").read_text()
    for path in PACKAGE.glob("*/*/__init__.py"):
        assert f"`{path.parent.relative_to(PACKAGE)}/`" in page


def test_tests_and_their_harness_do_not_import_the_benchmarks():
    for path in (*(ROOT / "test").rglob("*.py"), *(ROOT / "harness").rglob("*.py")):
        assert not any(name.startswith("benchmarks") for name in imports(path)), path


def test_package_xml_names_every_import_but_the_optional_ones_and_needs_no_pip():
    keys = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter()}
    assert not [key for key in keys if key and key.endswith("-pip")]
    files = [*PACKAGE.rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    used = {name.split(".")[0] for path in files for name in imports(path)}
    for name in used - set(sys.stdlib_module_names) - {"sensor_scheduler", *OPTIONAL}:
        assert keys & {name, f"python3-{name}"}, name


def test_version_is_the_same_everywhere():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert f'version="{version}"' in (ROOT / "setup.py").read_text()
    assert re.search(r"(?m)^## (\d.*)", (ROOT / "CHANGELOG.md").read_text())[1] == version


def test_public_functions_name_the_step_that_was_skipped():
    model = sensor_scheduler.load_model("demo")
    for function in (sensor_scheduler.solve, sensor_scheduler.find_cycle):
        with pytest.raises(sensor_scheduler.SchedulerError, match="not a Model; build_problem"):
            function(model)
    with pytest.raises(sensor_scheduler.SchedulerError, match="not a str; load_model"):
        sensor_scheduler.build_problem("demo")


def test_greedy_needs_neither_numba_nor_ros():
    code = (
        "import sys, sensor_scheduler as s; s.solve(s.build_problem(s.load_model('demo')), 'greedy');"
        "print(sorted({'numba', 'rclpy', 'cvxpy', 'rosbags'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
