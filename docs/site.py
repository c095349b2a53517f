"""Builds the manual as a site that needs no other host: `make site`."""

import logging
import re
import shutil
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).parent.parent


def typeset(source: str, *_: object, **__: object) -> str:
    """As MathML, which browsers show without a script."""
    return f'<div style="overflow-x: auto; margin: 1em 0">{convert(source, display="block")}</div>'


def gather(folder: Path) -> Path:
    """Each page gains the glossary's abbreviations, which then explain themselves on hover."""
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("docs", "examples"):
        unwanted = ("__pycache__", "*.duckdb*", *(["*.py"] if name == "docs" else []))
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns(*unwanted))
    shutil.copy(ROOT / "README.md", folder)
    glossary = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    terms = re.findall(r"^\| (\w*[A-Z]{2}\w*) \| ([^.]+)\.", glossary, re.MULTILINE)
    for page in folder.rglob("*.md"):
        with page.open("a", encoding="utf-8") as file:
            file.write("\n\n" + "".join(f"*[{term}]: {meaning}\n" for term, meaning in terms))
    return folder


def build_site(source: Path, out: Path) -> None:
    build(load_config(str(ROOT / "mkdocs.yml"), docs_dir=str(source), site_dir=str(out)))


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")  # MkDocs names each broken link in its log, and nowhere else
    build_site(gather(ROOT / "build" / "site-source"), ROOT / "build" / "site")
    print("Built build/site. To read it: python -m http.server --bind 127.0.0.1 --directory build/site")
