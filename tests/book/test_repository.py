"""The site with and without the address of its repository. `.ci/check-download` runs the install cell."""

import re
from pathlib import Path

import nbformat
import pytest

pytestmark = pytest.mark.site

GET_STARTED = Path(__file__).parents[2] / "book/get-started.md"


@pytest.fixture
def build(tiny_book, monkeypatch):
    """A function that builds the tiny book, and the real page on installing, for an address."""
    prose = re.sub(r"```\{code-cell\}.*?```", "", GET_STARTED.read_text("utf-8"), flags=re.DOTALL)
    tiny_book.write("book/get-started.md", prose[prose.index("# Get started") :])
    tiny_book.write("_toc.yml", tiny_book.read("_toc.yml") + "  - file: book/get-started\n")

    def run(address):
        monkeypatch.setenv("BOOK_REPOSITORY", address)
        monkeypatch.setenv("BOOK_REVISION", "abc123")
        return tiny_book.build()

    return run


def test_links_and_commands_follow_the_address(build, tiny_book, page):
    def seen(address):
        assert (run := build(address)).returncode == 0, run.stdout
        page.goto((tiny_book.site / "book/one.html").as_uri())
        links = page.evaluate("[...document.querySelectorAll('a[href^=http]')].map(a => a.href)")
        page.goto((tiny_book.site / "book/get-started.html").as_uri())
        notebook = nbformat.read(tiny_book.site / "_sources/book/one.ipynb", 4)
        assert notebook.cells[1].source.startswith("# One")  # a rebuild adds no second cell
        return links, page.locator("main").inner_text(), notebook.cells[0]

    links, text, cell = seen("https://github.com/owner/name")
    assert links == [
        "https://mybinder.org/v2/gh/owner/name/abc123?urlpath=lab%2Ftree%2Fnotebooks%2Fone.ipynb",
        "https://github.com/owner/name/blob/abc123/book/one.md",
    ]
    assert "git clone https://github.com/owner/name " in text and "<repository>" not in text
    assert cell.cell_type == "code" and "git+https://github.com/owner/name@abc123" in cell.source

    links, text, cell = seen("file:///somewhere/book")
    assert not links and "git+file:///somewhere/book" in text and "rocket" not in text

    links, text, cell = seen("")
    assert not links and "built without" in text and "first cell installs" not in text
    assert cell.cell_type == "markdown" and "pip install -r requirements.txt" in cell.source


@pytest.mark.parametrize("address, cause", [("owner/name", "must be a URL"), ("https://a:b@host/c", "login")])
def test_bad_address_is_refused(build, address, cause):
    run = build(address)
    assert run.returncode != 0 and cause in run.stdout
