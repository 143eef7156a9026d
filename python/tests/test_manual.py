"""The manual's code runs, and prints what the manual says."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


def labels(summary):
    return [line[:18].strip() for line in summary.splitlines() if line[:18].strip()]


@pytest.mark.parametrize("page", ["python.md", "tutorial.md"])
def test_the_page(page, capsys):
    text, names = (DOCS / page).read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```\s+```text\n(.*?)```", text, re.DOTALL)
    assert len(blocks) == text.count("```python") > 0, "each block needs its output"
    for code, expected in blocks:
        exec(code, names)
        printed = capsys.readouterr().out
        if "summary()" in code:
            # The figures below the method depend on the number of threads.
            assert printed.splitlines()[:4] == expected.splitlines()[:4]
            assert labels(printed) == labels(expected)
            assert all(f"| `{label}` |" in text for label in labels(printed)), "each line needs its explanation"
            assert names["solver"].stats["rank_deficiency"] == 1
        else:
            assert printed == expected
