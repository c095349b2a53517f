import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import against_pypsa, alone
from benchmarks.bench import Bench

ALL = {function.__name__: function for function in (*against_pypsa.ALL, *alone.ALL)}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="See docs/benchmarks.md.")
parser.add_argument("data", type=Path, help="the folder with the public data")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(ALL)}")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(ALL):
    parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}", flush=True)
for name in arguments.names or ALL:
    with tempfile.TemporaryDirectory(prefix="gridmart-benchmark-") as folder:
        ALL[name](Bench(arguments.data.resolve(), Path(folder)))
