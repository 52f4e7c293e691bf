"""The manual's links lead somewhere, and its Python example does as it says."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_python_example_prints_what_it_says(capsys):
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]


def test_every_benchmark_is_in_the_index_and_backs_a_page():
    folder = ROOT / "benchmarks"
    commands = {
        ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__main__")
        for path in folder.rglob("*.py")
        if "python -m benchmarks." in path.read_text("utf-8")
    }
    index = (folder / "README.md").read_text("utf-8")
    manual = "".join(page.read_text("utf-8") for page in PAGES[2:])
    assert commands == set(re.findall(r"`(\w+(?:\.\w+)+)`", index))
    assert commands == set(re.findall(r"python -m benchmarks\.([\w.]+)", manual))
