# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's sh, python and toml blocks run. Those marked console or text do not."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import PNC, put_on_the_path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNERS = {
    "sh": ["bash", "-eu", "example.sh"],
    "python": [sys.executable, "example.python"],
    "toml": [*PNC, "sweep", "example.toml", "--frames", "2"],
}


def blocks(page):
    return re.findall(rf"^```({'|'.join(RUNNERS)})\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_its_examples_run(page, tmp_path):
    for name in "README.md", "LICENSE", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = put_on_the_path(tmp_path, "pnc", "run")
    for language, text in blocks(page):
        (tmp_path / f"example.{language}").write_text(text)
        line = RUNNERS[language]
        done = subprocess.run(
            line, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240
        )
        assert done.returncode == 0, text + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_every_picture_can_be_made():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
    script = (ROOT / "docs/pictures/make").read_text()
    assert all(picture.stem in script for picture in ROOT.glob("docs/pictures/*.png"))


def test_the_notebook_runs_and_its_own_checks_hold(tmp_path):
    cells = json.loads((ROOT / "examples/round.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    code = code.replace("%matplotlib inline", "")
    assert "\nassert " in code
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
