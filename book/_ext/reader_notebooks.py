"""Turn the pages into notebooks that any Jupyter shows properly. Run it from the book's root.

It writes those that ``notebooks/`` lacks, and never replaces one, which may hold a reader's work.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from markdown_of import plain_markdown
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from manuscript import Cell, all_pages, is_notebook
from replication.prose import UNKNOWN

FOLDER = Path("notebooks")
VALUES_KEY = "evaluated"  # in an executed notebook's metadata: what each {eval} gave, in order
_EVAL = re.compile(r"\{eval\}`([^`]*)`")
_FOLDED = {"jupyter": {"source_hidden": True}}


def _computed(paragraph: str, values: Iterator[str]) -> Any:
    """Return a folded cell that shows a paragraph with its numbers. Until it runs, it shows `values`."""
    parts = _EVAL.split(paragraph)
    arguments = "".join(
        f"    lambda: {part},\n" if n % 2 else f"    {part!r},\n" for n, part in enumerate(parts)
    )
    text = _EVAL.sub(lambda _: next(values, UNKNOWN), paragraph)
    source = f"# Text with computed numbers\nfrom replication.prose import say\n\nsay(\n{arguments})"
    output = new_output("display_data", {"text/markdown": text, "text/plain": text})
    return new_code_cell(source, outputs=[output], metadata={**_FOLDED, "tags": ["prose"]})


def _prose(text: str, values: Iterator[str]) -> Iterator[Any]:
    waiting: list[str] = []
    for paragraph in re.findall(r"(?s)<details>.*?</details>|\S.*?(?=\n\n|\Z)", text):
        if not _EVAL.search(paragraph):
            waiting.append(paragraph)
            continue
        if waiting:
            yield new_markdown_cell("\n\n".join(waiting))
        waiting = []
        yield _computed(paragraph, values)
    if waiting:
        yield new_markdown_cell("\n\n".join(waiting))


def _code(cell: Any, page: Path) -> Iterator[Any]:
    options = cell.metadata.get("mystnb", {})
    prompt = options.get("code_prompt_show", "Show the code of this figure").removeprefix("Show ")
    if prompt == "the solution":  # as text, so that Run All leaves it alone
        yield new_code_cell("# Your answer", metadata={"tags": ["answer"]})
        yield new_markdown_cell(
            f"<details><summary>A solution</summary>\n\n```python\n{cell.source}\n```\n\n</details>"
        )
        return
    shown = new_code_cell(cell.source, outputs=cell.outputs, execution_count=cell.execution_count)
    if not Cell(0, cell.source, cell.metadata).visible:
        shown.update(source=f"# {prompt[0].upper()}{prompt[1:]}\n{cell.source}", metadata=_FOLDED)
    yield shown
    if caption := options.get("figure", {}).get("caption"):
        yield new_markdown_cell("> " + " ".join(plain_markdown(caption, page).split()))


def for_readers(notebook: Any, page: Path) -> Any:
    """Return the notebook of a page, with the outputs that `notebook` has."""
    values = iter(notebook.metadata.get(VALUES_KEY, ()))
    cells: list[Any] = []
    for cell in notebook.cells:
        is_code = cell.cell_type == "code"
        cells += _code(cell, page) if is_code else _prose(plain_markdown(cell.source, page), values)
    metadata = {
        key: notebook.metadata[key] for key in ("kernelspec", "language_info") if key in notebook.metadata
    }
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


def from_page(page: Path) -> Any:
    return for_readers(read_myst_markdown_notebook(page.read_text("utf-8")), page)


def main() -> None:
    for page in filter(is_notebook, all_pages(Path())):
        target = FOLDER / page.relative_to("book").with_suffix(".ipynb")
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(from_page(page), target)
        elif target.stat().st_mtime < page.stat().st_mtime:
            print(f"{target} is older than its page. Delete it to get a new one.")


if __name__ == "__main__":
    main()
