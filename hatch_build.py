"""An editable install that offers the one name `gridmart`. The checkout on `sys.path` would offer `flows` too."""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_STAND_IN = """# gridmart is installed as editable. This puts its checkout's package in its own place.
import importlib.util
import sys

spec = importlib.util.spec_from_file_location(__name__, {path!r})
sys.modules[__name__] = module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
"""


class EditableHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self._scratch = tempfile.TemporaryDirectory()  # lasts as long as the build
            stand_in = Path(self._scratch.name, "__init__.py")
            stand_in.write_text(_STAND_IN.format(path=str(Path(self.root, "gridmart", "__init__.py"))), "utf-8")
            build_data["force_include_editable"] = {str(stand_in): "gridmart/__init__.py"}
