"""Print the requirements of some extras, so that the image can install them before it has the code.

Usage: python docker/requirements.py pyproject.toml EXTRA...
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def requirements(project: dict[str, Any], extras: list[str]) -> Iterator[str]:
    """An extra may include others, as ``hastalipi[train]``."""
    for extra in extras:
        for requirement in project["optional-dependencies"][extra.strip()]:
            if included := re.fullmatch(rf"{project['name']}\[(.*)\]", requirement):
                yield from requirements(project, included[1].split(","))
            else:
                yield requirement


if __name__ == "__main__":
    project = tomllib.loads(Path(sys.argv[1]).read_text("utf-8"))["project"]
    print(*sorted({*project["dependencies"], *requirements(project, sys.argv[2:])}), sep="\n")
