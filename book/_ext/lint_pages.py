"""Run ruff on the code cells of the book's MyST notebooks: all of them, or the files given."""

import subprocess
import sys
from pathlib import Path

import jupytext

from manuscript import is_notebook


def lint(page: Path) -> bool:
    """Whether the page's cells are clean. A page that is not a notebook is."""
    if not is_notebook(page):
        return True
    notebook = jupytext.read(page, fmt="md:myst")
    command = [sys.executable, "-m", "ruff", "check", "--quiet", "--stdin-filename", f"{page}.ipynb"]
    return subprocess.run(command, input=jupytext.writes(notebook, "ipynb"), encoding="utf-8").returncode == 0


if __name__ == "__main__":
    pages = [Path(name) for name in sys.argv[1:]] or sorted(Path("book").rglob("*.md"))
    outcomes = [lint(page) for page in pages if ".ipynb_checkpoints" not in page.parts]
    sys.exit(0 if all(outcomes) else 1)
