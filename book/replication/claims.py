"""Read and validate the claims files: one for each page, one row for each printed result."""

import math
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .printed import Printed

FOLDER_VARIABLE = "REPLICATION_CLAIMS"

# Only a "result" counts in the report's headline. The others print one again, follow from some by
# arithmetic, hold by construction, give an uncertainty, or are a slip of wording.
KINDS = ("result", "repeat", "derived", "identity", "error-bar", "wording")

_REQUIRED = ("where", "what", "paper")
_TEXTS = (*_REQUIRED, "relation", "kind", "verdict", "reason", "tried", "ours", "ours_relation")
_KEYS = (*_TEXTS, "paper_error", "hindsight", "fitted", "rank")


class ClaimsFileError(ValueError):
    """A claims file is missing or malformed."""


@dataclass(frozen=True)
class Claim:
    """One row. ``declared`` is "protocol", "differs", or None when the paper's value is expected."""

    id: str
    where: str
    what: str
    paper: Printed
    paper_error: float | None = None
    declared: str | None = None
    reason: str | None = None
    ours: Printed | None = None
    kind: str = "result"
    hindsight: bool = False
    fitted: bool = False
    tried: str | None = None
    rank: int | None = None


def claims_folder() -> Path:
    """The folder that the build names, or else ``claims/`` beside this package."""
    return Path(os.environ.get(FOLDER_VARIABLE) or Path(__file__).resolve().parents[1] / "claims")


def read_claims(path: Path) -> dict[str, Claim]:
    """The rows of one file by id, in the file's order."""
    try:
        rows = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise ClaimsFileError(f"cannot read {path}: {error}") from None
    claims = {}
    for id, row in rows.items():
        try:
            claims[id] = _claim(id, row)
        except ValueError as error:
            raise ClaimsFileError(f"{path}, row {id!r}: {error}") from None
    return claims


def _claim(id: str, row: Any) -> Claim:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", id):
        raise ValueError("an id is made of ASCII letters, digits, '-' and '_'")
    if not isinstance(row, dict):
        raise ValueError("a row must be a table")
    for key, value in row.items():
        _check_entry(key, value)
    for key in _REQUIRED:
        if key not in row:
            raise ValueError(f"{key} is missing")

    declared = row.get("verdict")
    if declared not in (None, "protocol", "differs"):
        raise ValueError(f'only the verdicts "protocol" and "differs" are declared, not {declared!r}')
    if ("reason" in row) != (declared is not None):
        raise ValueError("a declared verdict needs a reason, and a reason needs a verdict")
    if ("ours" in row) != (declared == "differs"):
        raise ValueError('verdict = "differs" needs ours, and no other row takes it')
    if "ours_relation" in row and "ours" not in row:
        raise ValueError("ours_relation needs ours")
    if declared != "differs" and (row.get("kind") == "wording" or "tried" in row or "rank" in row):
        raise ValueError('tried, rank and kind = "wording" need verdict = "differs"')
    if "hindsight" in row and declared != "protocol":
        raise ValueError('hindsight needs verdict = "protocol"')
    if row.get("fitted") and not row.get("hindsight"):
        raise ValueError("fitted needs hindsight = true")

    return Claim(
        id=id,
        where=row["where"],
        what=row["what"],
        paper=Printed(row["paper"], row.get("relation")),
        paper_error=row.get("paper_error"),
        declared=declared,
        reason=row.get("reason"),
        ours=Printed(row["ours"], row.get("ours_relation")) if "ours" in row else None,
        kind=row.get("kind", "result"),
        hindsight=row.get("hindsight", False),
        fitted=row.get("fitted", False),
        tried=row.get("tried"),
        rank=row.get("rank"),
    )


def _check_entry(key: str, value: Any) -> None:
    if key not in _KEYS:
        raise ValueError(f"unknown key {key!r}; the keys are {', '.join(_KEYS)}")
    if key in _TEXTS and not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{key} must be a non-empty string in quotes, not {value!r}")
    if key == "kind" and value not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {value!r}")
    if key == "paper_error" and not (type(value) in (int, float) and 0 <= value < math.inf):
        raise ValueError(f"paper_error must be a finite number ≥ 0, not {value!r}")
    if key in ("hindsight", "fitted") and not isinstance(value, bool):
        raise ValueError(f"{key} must be true or false, not {value!r}")
    if key == "rank" and not (type(value) is int and value >= 1):
        raise ValueError(f"rank must be a whole number ≥ 1, not {value!r}")
