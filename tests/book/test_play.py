"""Run chapters as a reader would: from their notebooks, with a number changed."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.play

BOOK = Path(__file__).parents[2] / "book"
DOUBT, LEFT_OUT = "the text no longer applies", "a step has no meaning"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A function that runs all cells of a notebook in an empty folder, and returns each cell's outputs."""
    monkeypatch.setenv("COCYCLE_PROGRESS", "0")

    def execute(notebook):
        NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
        assert not list(tmp_path.iterdir())
        return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    return execute


@pytest.fixture
def chapter(monkeypatch):
    monkeypatch.syspath_prepend(BOOK / "_ext")
    from reader_notebooks import from_page

    return lambda name: from_page(BOOK / f"{name}.md")


def cells(*sources):
    sources = ("from replication import prepare\nprepare()", *sources)
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


@pytest.mark.parametrize(
    "name, old, new, said, lost",
    [
        ("primer", "a, b = 1.4, 0.3", "a, b = 1.3, 0.3", "the orbits part after", 0),
        ("estimators", '"periodic": 3.0846', '"periodic": 3.0850', "the cycle has period 40", 0),
        ("estimators", "1_024_000, 100_000", "20_000, 100_000", "", 0),
        ("ikeda", '"chaotic": 3.0836', '"chaotic": 3.0830', LEFT_OUT, 1),
        ("control", "bound, horizon = 1e-4, 10", "bound, horizon = 1e-4, 4", DOUBT, 0),
    ],
)
def test_a_changed_chapter_still_draws_its_figures(run, chapter, name, old, new, said, lost):
    notebook = chapter(name)
    (cell,) = (cell for cell in notebook.cells if cell.cell_type == "code" and old in cell.source)
    cell.source = cell.source.replace(old, new)
    outputs = run(notebook)

    figures = len(re.findall(r"^  figure:", (BOOK / f"{name}.md").read_text("utf-8"), re.MULTILINE))
    assert sum("image/png" in one.get("data", {}) for each in outputs for one in each) == figures - lost
    assert said in "".join(map(printed, outputs))
    assert all(printed(each).count("With these numbers") <= 1 for each in outputs)


def test_an_unchanged_chapter_has_its_numbers_no_doubts_and_no_answers(run, chapter):
    notebook = chapter("primer")
    outputs = run(notebook)
    assert "With these numbers" not in "".join(map(printed, outputs))
    prose = [
        one.data["text/markdown"]
        for each in outputs
        for one in each
        if "text/markdown" in one.get("data", {})
    ]
    assert prose and not any("…" in text or "{eval}" in text for text in prose)
    exercises = next(n for n, cell in enumerate(notebook.cells) if "## Exercises" in cell.source)
    assert not any(cell.get("outputs") for cell in notebook.cells[exercises:])


def test_a_failed_check_costs_one_line_and_the_cell_goes_on(run):
    outputs = run(cells('assert 1 > 2, "one is larger"\nassert 1 > 3, "so it is"\nprint("drawn")'))
    assert printed(outputs[1]).splitlines() == [
        "drawn",
        "With these numbers the text no longer applies. It expects that one is larger (and 1 more).",
    ]


def test_a_step_without_meaning_leaves_no_stale_value(run):
    outputs = run(cells("x = 1", "x = 1 / 0", "print(x)", "print('the rest')"))
    assert LEFT_OUT in printed(outputs[2]) and "it needs `x`" in printed(outputs[3])
    assert printed(outputs[4]) == "the rest\n"


def test_a_readers_typo_is_still_an_error(run):
    with pytest.raises(Exception, match="pritn"):
        run(cells("pritn(1)"))
