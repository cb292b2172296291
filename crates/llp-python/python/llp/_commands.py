"""`llp-run`, `llp-gen` and `llp-bench`, as the package installs them."""

import signal
import sys

from llp import _native
from llp._drivers import quiet_drivers


def _main(name: str) -> int:
    # Python would hold Ctrl-C back until the command had ended. If it is ignored, it stays so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    with quiet_drivers():
        return _native.run_command([name, *sys.argv[1:]])


def run() -> int:
    return _main("llp-run")


def gen() -> int:
    return _main("llp-gen")


def bench() -> int:
    return _main("llp-bench")
