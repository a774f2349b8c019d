"""Build and validate one page by itself, into ``_build/page/<name>/html``. Run it from the book's root."""

import argparse
import shutil
import sys
from pathlib import Path

from jupyter_book.sphinx import build_sphinx

from manuscript import find_page

# Links and citations that lead to other pages are left for the full build to check.
_CROSS_PAGE_WARNINGS = ["ref", "myst.xref_missing", "myst.domains", "bibtex"]


def build_page(root: Path, name: str) -> bool:
    """Execute the page afresh, with warnings as errors, and say whether it passed."""
    source = find_page(root, name)
    output = root / "_build" / "page" / name.removeprefix("book/").removesuffix(".md")
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    docname = source.relative_to(root).with_suffix("").as_posix()
    toc = output / "_toc.yml"
    toc.write_text(f"format: jb-book\nroot: {docname}\n")
    status = build_sphinx(
        root,
        output / "html",
        noconfig=True,
        path_config=str(root / "_config.yml"),
        confoverrides={
            "external_toc_path": str(toc),
            "external_toc_exclude_missing": False,
            "include_patterns": [f"{docname}.md"],
            "latex_individualpages": False,
            "replication_page": source.stem,
            "suppress_warnings": _CROSS_PAGE_WARNINGS,
        },
        warningiserror=True,
        keep_going=True,
    )
    if status == 0:
        print(f"The page is {output / 'html' / docname}.html")
    return status == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", help="a page's name, such as ikeda, checks/ikeda or notation")
    root = Path.cwd()
    sys.exit(0 if build_page(root, parser.parse_args().page) else 1)


if __name__ == "__main__":
    main()
