"""Fail the build unless every row was checked, passed and shown; then write ``replication.json``.

The audit runs at the end of every build, also of one that read no page.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

from replication.claims import Claim, ClaimsFileError, read_claims
from replication.tables import verdict_counts
from replication.verdict import FAILED

from .pages import claims_folder, pages, results_by_page, stem
from .views import JSON_NAME, distinct

logger = logging.getLogger(__name__)


class ReplicationError(SphinxError):
    category = "The replication is not complete"


def connect(app: Sphinx) -> None:
    app.connect("builder-inited", _start)
    app.connect("build-finished", _finish, priority=900)  # last, so that a failing site can still be read


def _start(app: Sphinx) -> None:
    Path(app.outdir, JSON_NAME).unlink(missing_ok=True)
    _read_claims(app)  # a malformed file stops the build before any page runs


def _finish(app: Sphinx, exception: Exception | None) -> None:
    if exception is not None:
        return
    if problems := [*_row_problems(app), *_label_problems(app)]:
        raise ReplicationError("\n".join(problems))
    results = [result for rows in results_by_page(app.env).values() for result in rows]
    text = json.dumps([asdict(result) for result in results], indent=1, ensure_ascii=False, allow_nan=False)
    Path(app.outdir, JSON_NAME).write_text(text + "\n", encoding="utf-8")
    headline = verdict_counts(distinct(results)).text or "none"
    logger.info(f"\nLedger: {len(results)} rows. Distinct results: {headline}")


def _read_claims(app: Sphinx) -> dict[str, dict[str, Claim]]:
    """The claims that this build answers for, by page. Their ids must be unique in the whole book."""
    alone = app.config.replication_page
    claims: dict[str, dict[str, Claim]] = {}
    owners: dict[str, str] = {}
    for path in sorted(claims_folder(app).glob("*.toml")):
        try:
            claims[path.stem] = read_claims(path)
        except ClaimsFileError as error:
            if alone in ("", path.stem):
                raise ReplicationError(str(error)) from None
            continue
        for id in claims[path.stem]:
            owner = owners.setdefault(id, path.stem)
            if owner != path.stem and alone in ("", owner, path.stem):
                raise ReplicationError(f"the id {id!r} is in both {owner}.toml and {path.name}")
    return {name: rows for name, rows in claims.items() if alone in ("", name)}


def _row_problems(app: Sphinx) -> Iterator[str]:
    built = pages(app.env)
    for name, claims in _read_claims(app).items():
        own = [page for docname, page in built.items() if stem(docname) == name]
        if not own:
            yield f"{name}.toml has no page of that name, so no chapter checked its rows"
            continue
        checked = {result.id for page in own for result in page.results}
        displayed = {id for page in own for id in page.displayed}
        alone = app.config.replication_page
        if alone and len(list(claims_folder(app).parent.rglob(f"{name}.md"))) > 1:
            continue  # a chapter shares its claims with its page of checks
        if any(name in page.borrowed for page in built.values()) or alone:
            displayed = checked
        if unchecked := [id for id in claims if id not in checked]:
            yield f"{name}.toml: no chapter checked {', '.join(unchecked)}"
        if hidden := [id for id in claims if id in checked - displayed]:
            yield f"{name}.toml: no ledger.table() shows {', '.join(hidden)}"
    for docname, page in built.items():
        for result in page.results:
            if result.verdict == FAILED:  # the page caught the exception
                yield f"{docname}: {result.id} failed: {result.reason}"
            if result.chapter != stem(docname):
                yield f"{docname} checks {result.id}, which belongs to the page {result.chapter}"


def _label_problems(app: Sphinx) -> Iterator[str]:
    if app.config.replication_page:
        return
    defined = app.env.domaindata["std"]["anonlabels"]
    for docname, page in pages(app.env).items():
        if missing := sorted(page.cited_labels - defined.keys()):
            yield f"{docname} links to labels that no page defines: {', '.join(missing)}"
