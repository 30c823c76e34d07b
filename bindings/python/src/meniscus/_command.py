"""The meniscus command, in one process."""

import os
import signal
import sys

from ._calls import InputError, check
from ._native import ffi, lib

# What starts it again, as a sweep does for each run. -P keeps it from importing a script named meniscus.py.
PROGRAM = [sys.executable, *["-P"] * (sys.version_info >= (3, 11)), "-m", "meniscus"]


def main() -> int:
    # The command catches Ctrl-C itself, to write a checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    words, code = [ffi.new("char[]", os.fsencode(word)) for word in PROGRAM + sys.argv[1:]], ffi.new("int *")
    try:
        check(lib.meniscus_python_command(words, len(words), len(PROGRAM), code))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return int(code[0])
