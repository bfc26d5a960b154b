"""Run as a module, this fills the kernel cache by calling the `module:function` that it is given.

It ends early if its parent does.
"""

import importlib
import os
import sys
import threading
import time

running = threading.Event()  # Set in the parent while such a process works for it.


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


if __name__ == "__main__":
    os.nice(5)
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()
    module, function = sys.argv[1].split(":")
    getattr(importlib.import_module(module), function)()
