"""The examples in the README and docs/ run, and their links lead somewhere.

Each page's `python` blocks and the `qhiu` lines of its `sh` blocks run in order, in a folder that
holds a copy of sample_data/. A block is passed over if the line before it is `<!-- not run -->`.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from napari_qhiu import __version__, cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "sample_data" / "README.md"]
BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page, *, skipped=False):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for skip, language, code in found if bool(skip) == skipped]


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("qhiu ")]


def has_examples(page):
    return any(
        language == "python" or (language == "sh" and commands(code)) for language, code in blocks(page)
    )


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def headings(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, name(page), "exec"), names)
        elif language == "sh":
            for words in commands(code):
                expanded = [sorted(map(str, Path().glob(word))) if "*" in word else [word] for word in words]
                assert cli.execute([word for group in expanded for word in group]) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere_and_examples_that_are_not_run_at_least_parse(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not heading or heading in headings(linked), (target, heading)
    for language, code in blocks(page, skipped=True):
        if language == "python":
            compile(code, name(page), "exec")
        for command, *words in commands(code):
            cli.command_parser(command).parse_intermixed_args(words)


def test_the_words_of_the_mathematics_stay_on_the_method_page():
    jargon = re.compile(r"facet|forerunner|karush|singular\s+pair", re.IGNORECASE)
    assert [page.name for page in PAGES if jargon.search(prose(page))] == ["method.md"]


def test_every_page_is_in_the_readme():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [page.name for page in (ROOT / "docs").glob("*.md") if f"({name(page)})" not in readme]


def test_every_command_is_documented():
    page = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    assert not [command for command in cli.COMMANDS if f"`qhiu {command}" not in page]


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_option_is_documented(command):
    page = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    options = re.findall(r"^  (-[\w-]+)", cli.command_parser(command).format_help(), re.MULTILINE)
    assert not [option for option in options if option != "-h" and f"`{option}" not in page]


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
