import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import against_earlier, against_pypsa, alone, core, operators
from benchmarks.bench import Bench

GROUPS = (against_pypsa, against_earlier, operators, alone, core)
ALL = {function.__name__: function for group in GROUPS for function in group.ALL}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="See docs/benchmarks.md.")
parser.add_argument("data", type=Path, help="the folder with the public data")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(ALL)}")
parser.add_argument("--core", type=Path, metavar="STUDY", help="the core.toml that `gridmart download core` wrote")
arguments = parser.parse_intermixed_args()
if unknown := set(arguments.names) - set(ALL):
    parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}", flush=True)
for name in arguments.names or ALL:
    if ALL[name] in core.ALL and not arguments.core:
        print(f"{name} is left out, since it needs --core.")
        continue
    with tempfile.TemporaryDirectory(prefix="gridmart-benchmark-") as folder:
        ALL[name](Bench(arguments.data.resolve(), Path(folder), arguments.core and arguments.core.resolve()))
