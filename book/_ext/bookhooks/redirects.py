"""Leave a page at each address that the book no longer uses, which leads on to where its content went."""

from pathlib import Path

from sphinx.application import Sphinx

MOVED = {"book/ikeda-route": "book/ikeda", "book/limits-control": "book/control-robustness"}
_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>This page has moved</title>
<meta http-equiv="refresh" content="0; url={address}">
<p>This page has moved to <a href="{address}">{address}</a>.</p></html>
"""


def connect(app: Sphinx) -> None:
    app.connect("build-finished", _write)


def _write(app: Sphinx, exception: Exception | None) -> None:
    for old, new in MOVED.items():
        if exception is None and new in app.env.found_docs:
            page = _PAGE.format(address=app.builder.get_relative_uri(old, new))
            Path(app.outdir, f"{old}.html").write_text(page, encoding="utf-8")
