"""`python -m tests.flows.dying MODULE:FUNCTION:N COMMAND...` is killed when that function returns for the Nth time."""

import itertools
import pkgutil
import sys

import psutil

from gridmart.cli import main

module, path, fatal = sys.argv[1].split(":")
owner, _, name = path.rpartition(".")
holder = pkgutil.resolve_name(f"{module}:{owner}")
original, calls = getattr(holder, name), itertools.count(1)


def dying(*arguments, **keywords):
    result = original(*arguments, **keywords)
    if next(calls) == int(fatal):
        psutil.Process().kill()
    return result


setattr(holder, name, dying)
sys.exit(main(sys.argv[2:]))
