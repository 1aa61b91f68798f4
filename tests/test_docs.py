"""Every example in the docstrings, the README and docs/ runs."""

import doctest
import importlib
import json
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import unmod
from unmod._cli import _parser, main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(unmod.__path__, "unmod.")]
needs_gnu_tools = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("c++"), reason="needs a Unix C++ compiler"
)
ROUNDS = """
volatile double turns = 2.25;
const bool rounds = unmod::detail::wrap<double>(turns) == 0.25 || (std::abort(), false);
"""


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, code) for language, code in found if language in languages]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def test_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"np": np, "unmod": unmod})
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 30


@pages_with("python", "pycon", "console")
def test_examples(page, tmp_path, monkeypatch, capsys):
    """A page's examples run in order. In console output, ``...`` stands for what may vary."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page, "python", "pycon", "console"):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert runner.run(example, clear_globs=False).failed == 0
            names = example.globs
        else:
            for command, expected in re.findall(r"^\$ unmod (.*)\n((?:[^$].*\n)*)", code, re.M):
                capsys.readouterr()
                assert main(shlex.split(command)) in (0, 3)
                said = capsys.readouterr().out
                assert doctest.OutputChecker().check_output(
                    expected or "...", said, doctest.ELLIPSIS
                ), said


@pages_with("cpp", "c")
@needs_gnu_tools
def test_compiled_examples(page, tmp_path):
    for language, code in blocks(page, "cpp", "c"):
        source = tmp_path / f"example.{language}"
        source.write_text(code, encoding="utf-8")
        library = [
            ROOT / "cpp/src/dispatch.cpp",
            *(path for path in ROOT.glob("cpp/src/c_*.cpp") if f"unmod_{path.stem[2:]}" in code),
        ]
        include = f"-I{ROOT / 'cpp/include'}"
        standard = "-std=c99" if language == "c" else "-std=c++17"
        subprocess.run(
            ["cc", standard, include, "-c", source, "-o", tmp_path / "example.o"], check=True
        )
        subprocess.run(
            [
                "c++",
                "-std=c++17",
                include,
                tmp_path / "example.o",
                *library,
                "-o",
                tmp_path / "example",
            ],
            check=True,
        )
        assert subprocess.run([tmp_path / "example"]).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_references_name_every_option_and_function():
    commands = _parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for command in commands for flag in command._option_string_actions} - {"-h"}
    assert [
        flag for flag in flags if flag not in (ROOT / "docs/command-line.md").read_text("utf-8")
    ] == []
    modules = [
        unmod,
        unmod.baselines,
        unmod.io,
        unmod.lazy,
        unmod.plot,
        unmod.signals,
        unmod.validation,
    ]
    listed = re.findall(r"automodule:: (\S+)", (ROOT / "docs/reference/python.rst").read_text())
    assert sorted(listed) == sorted(module.__name__ for module in modules)


@pytest.mark.skipif(sys.version_info < (3, 11), reason="needs tomllib")
def test_the_tests_requirements_are_those_of_the_extra():
    project = importlib.import_module("tomllib").loads((ROOT / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    own, *wanted = extras["test"]
    wanted += [each for name in re.findall(r"\w+", own)[1:] for each in extras[name]]
    lines = (ROOT / "tests/requirements.txt").read_text().splitlines()
    assert sorted(line for line in lines if line[0] != "#") == sorted(wanted)


@needs_gnu_tools
@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-mfpmath=387"])
def test_arithmetic_that_breaks_rounding_is_refused_or_borne(flag, tmp_path):
    (source := tmp_path / "a.cpp").write_text(blocks(ROOT / "docs/cpp.md", "cpp")[0][1] + ROUNDS)
    command = ["c++", "-std=c++17", "-O1", flag, f"-I{ROOT / 'cpp/include'}", source]
    command += [ROOT / "cpp/src/dispatch.cpp", "-o", tmp_path / "a"]
    built = subprocess.run(command, capture_output=True, text=True)
    if "387" not in flag:
        assert "unmod relies on IEEE rounding" in built.stderr
    elif "387" in built.stderr:
        pytest.skip("this compiler has no x87")
    else:
        assert subprocess.run([tmp_path / "a"]).returncode == 0


def test_there_is_one_version():
    assert f"\nversion: {unmod.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert json.loads((ROOT / "cpp/library.json").read_text())["version"] == unmod.__version__
    header = (ROOT / "cpp/include/unmod/version.hpp").read_text()
    assert f'UNMOD_VERSION "{unmod.__version__}"' in header
