"""A helper process that compiles kernels into the cache, so that a node does not have to.

Run as a module, it calls the `module:function` that it is given. It ends early if its parent does.
"""

import importlib
import os
import sys
import threading
import time

running = threading.Event()  # Set in the parent while such a process works for it.


def _exit_with_parent(parent: int) -> None:
    """End this process as soon as the one that started it is gone."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


if __name__ == "__main__":
    os.nice(5)
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    module, function = sys.argv[1].split(":")
    getattr(importlib.import_module(module), function)()
