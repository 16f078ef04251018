"""The manual's examples run as they are written.

A block that follows a line ending in `name.py`: or `name.yaml`: is saved under that name. Other Python
blocks run. Commands run in turn, in one folder for each page, unless they need minutes or a network.
"""

import re
import shlex
import shutil

import pytest
import typer
from support import GAME, INERTIAL, ROOT, SAMPLES, write

from benchsplit.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
_ONLY_PARSED = re.compile(
    r"^paper|^fetch|cod-rna|--scheduler|^--|^certify wxc$|^run portfolio(?!.*--(n|dataset) )"
)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_runs_and_its_links_lead_somewhere(cli, page):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(SAMPLES, "tests/samples")
    if "benchsplit report results/paper" in text:
        shutil.copytree(ROOT / "results" / "paper", "results/paper", ignore=shutil.ignore_patterns(".store"))
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    for file, language, code in _BLOCK.findall(text):
        if file:
            write(file, code)
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for command in re.findall(r"^benchsplit (.*)", code.replace("\\\n", ""), re.MULTILINE):
                words = shlex.split(command, comments=True)
                if _ONLY_PARSED.search(" ".join(words)):
                    parse(words)
                else:
                    assert "Warning" not in cli(*words).stderr or {"--jobs", "certified"} & set(words)


def parse(words):
    group = typer.main.get_command(app)
    if words[0] in group.commands:
        group.commands[words[0]].make_context(words[0], words[1:])
    else:
        assert words[0] in [flag for option in group.params for flag in option.opts]


@pytest.mark.parametrize("example", [GAME, INERTIAL], ids=lambda path: path.name)
def test_the_manual_shows_each_example_whole(example):
    assert example.read_text(encoding="utf-8") in (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
