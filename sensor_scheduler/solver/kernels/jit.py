"""The decorators that compile kernels with Numba, and the cache of their machine code."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.solver.precompile import running

try:
    import numba
except Exception as error:  # Beside the wrong NumPy or coverage it raises more than ImportError.
    raise SchedulerError(
        f"the search needs Numba, which does not load ({error}); on Ubuntu 24.04, run "
        "pip install 'numba<0.62' 'numpy<2'"
    ) from error

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, which would otherwise cost more than the
# arithmetic on small matrices. The fast-math flags leave NaN and infinity intact.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}
# The versions of Numba that `inlining` works with. Any other gives the same kernels, but takes
# twice as long to compile them.
_INLINING_WORKS = (0, 55) <= tuple(map(int, numba.__version__.split(".")[:2])) <= (0, 68)
_CACHED: list[Any] = []
# The files whose code ends up in the kernels.
_SOLVER = (
    "solver/kernels/*.py",
    "solver/rules.py",
    "solver/simple_rule.py",
    "solver/problem.py",
    "solver/riccati.py",
    "arrays.py",
)
_FILTER = (
    "solver/kernels/jit.py",
    "solver/kernels/inlining.py",
    "runtime/estimation/*kernels.py",
    "runtime/estimation/constants.py",
    "offline/calibration/unicycle_filter.py",
    "model/motion.py",
    "model/span*.py",
)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call. It is inlined into them."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    if not _INLINING_WORKS:
        return cast(F, numba.njit(**options)(function))
    from sensor_scheduler.solver.kernels import inlining

    inlining.register(function, options)
    return function


def entry(function: F) -> F:
    """Compile a function that Python calls. Its machine code is cached on disk where that works."""
    uncached = numba.njit(**_OPTIONS)(function)
    config: Any = numba.config
    folder, usual = _cache_folder(".solver." in function.__module__), config.CACHE_DIR
    if folder is None:
        return cast(F, uncached)
    try:
        config.CACHE_DIR = str(folder)
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(F, uncached)
    finally:
        config.CACHE_DIR = usual

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except Exception:
            # Kernels raise nothing, so the cache is damaged or its disk is full. Unpickling can
            # fail with any type of error. Any other cause recurs below.
            for path in folder.rglob(f"*.{function.__name__}-*"):
                with contextlib.suppress(OSError):
                    path.unlink()
            compiled = uncached
            return compiled(*arguments)

    _CACHED.append(compiled)
    return cast(F, call)


def cache_is_cold(package: str = "") -> bool:
    """Return whether some imported kernel of a package has yet to be compiled into the cache."""
    return not all(_is_cached(one) for one in _CACHED if one.__module__.startswith(package))


def precompile(loader: str, package: str) -> None:
    """Off the main thread, have another process fill the cache by calling `module:function`.

    The main thread must run its ticks on time. Compiling in this process would make it wait for the
    GIL, and leave 200 MB behind. If the other process fails, the caller compiles after all.
    """
    if threading.current_thread() is not threading.main_thread() and cache_is_cold(package):
        command = [sys.executable, "-m", "sensor_scheduler.solver.precompile", loader]
        running.set()
        with contextlib.suppress(OSError):
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        running.clear()


def _is_cached(compiled: Any) -> bool:
    """Return whether the cache holds a kernel for this processor.

    Finding its files is not enough: they may be for another CPU, another Python or an earlier
    installation. Only Numba's index tells, and it has no public reader.
    """
    try:
        processor = compiled.targetctx.codegen().magic_tuple()
        index = compiled._cache._cache_file._load_index()
        folder = Path(compiled.stats.cache_path)
        return any(processor in key and (folder / name).is_file() for key, name in index.items())
    except Exception:  # Unpickling a damaged index can fail with any type of error.
        return False


@functools.cache
def _cache_folder(of_solver: bool) -> Path | None:
    """Return the cache folder of the solver's kernels or the filter's; None if none is writable.

    It is named after a hash of their source, because Numba only notices changes to the file of the
    cached function, not to the kernels that it calls.
    """
    package, patterns = Path(__file__).parents[2], _SOLVER if of_solver else _FILTER
    sources = [path for pattern in patterns for path in sorted(package.glob(pattern))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(numba.__version__.encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (
        Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "sensor_scheduler",
        Path(tempfile.gettempdir()) / f"sensor_scheduler-{os.getuid()}",
    ):
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that another user made is not trusted.
            if root.lstat().st_uid == os.getuid() and os.access(root, os.W_OK):
                return root / digest.hexdigest()[:16]
    return None
