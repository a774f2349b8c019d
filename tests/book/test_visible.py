"""The check of visible cells, folds and links: it passes a sound page, and names each fault."""

from pathlib import Path

import pytest

LABELS = "mystnb: {code_prompt_show: Show the checks, code_prompt_hide: Hide the checks}"


def shown(code):
    return f"```{{code-cell}} ipython3\n{code}\n```\n"


def folded(code, labels=LABELS):
    return shown(f"---\ntags: [hide-cell]\n{labels}\n---\n{code}")


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """A function that checks a page made of the given parts, and returns the faults as text."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book/_ext")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["check_visible.py", "one"])
    import check_visible

    Path("book").mkdir()
    Path("book/two.md").write_text("# The second page: a sequel\n")

    def run(*parts):
        Path("book/one.md").write_text("\n".join(["# One\n", *parts]))
        try:
            check_visible.main()
        except SystemExit as stop:
            return stop.code
        return ""

    return run


def test_sound_page_passes(check):
    assert not check(
        shown("import math\n\ndef area():\n    return math.pi * radius**2"),
        folded("import math\nfrom replication import cases\nn = area"),
        shown("radius = 2\nassert [area() for n in range(2)][1] > 12, 'it is'  # in both cases.So"),
        "See [the second\npage](two.md), [a section](two.md#part) and {doc}`two`.",
        "```markdown\n[an example](two.md)\n```",
    )


@pytest.mark.parametrize(
    "parts, fault",
    [
        ([folded("a = 1"), shown("print(a)")], "one.md:12: a visible cell uses `a`, which the folded line 8"),
        ([shown("a = 1"), folded("a = 2"), shown("a += 1")], "uses `a`, which the folded line"),
        ([shown("print(b)")], "one.md:4: a visible cell uses `b`, which no visible cell has defined"),
        ([shown("from replication import style")], "belong in folded cells"),
        ([shown("cases = 1\ncases.real")], "belong in folded cells"),
        ([folded("assert 1 < 2")], "this check needs a message"),
        ([shown("%time 1")], "one.md:4: this is not plain Python"),
        ([folded("a = 1", labels="")], "this fold needs a code_prompt_show"),
        ([":::{dropdown}\nWhy\n:::"], "this fold needs a title"),
        (["[the next chapter](two.md)"], 'leads to the page "The second page: a sequel"'),
        (["{doc}`the next chapter <two>`"], "leads to the page"),
        ([shown("a = {}"), folded("a['key'] = 1"), shown("a['key']")], 'one.md", line 16'),
        ([shown("__import__('replication')")], "ModuleNotFoundError"),
    ],
)
def test_fault_is_named(check, parts, fault):
    assert fault in check(*parts)
