"""Every command's help, and what a wrong command line is answered with."""

import re

import pytest
import typer
from typer.testing import CliRunner

from lsgo_cluster._cli import app

COMMANDS = sorted(typer.main.get_command(app).commands)
PYTHON_TYPE = r"<(bool|str|int|float|path|list)|\{\w+\}|BOOLEAN"


def answer(*arguments):
    result = CliRunner().invoke(app, arguments, prog_name="lsgo")
    return result.exit_code, re.sub(r"\x1b\[[\d;]*m", "", result.output)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_help_shows_no_python_types(command):
    status, shown = answer(*command, "--help")
    assert status == 0 and "--help" in shown
    assert not re.search(PYTHON_TYPE, shown, re.IGNORECASE)


def test_a_missing_argument_is_named():
    status, shown = answer("run")
    assert status == 2
    assert "Usage: lsgo run [OPTIONS] SPEC" in shown and "Missing argument 'SPEC'" in shown


def test_no_command_shows_the_commands():
    shown = answer()[1]
    assert all(name in shown for name in COMMANDS)


def test_each_command_has_one_line_under_a_heading_at_80_columns(monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)

    _, _options, *panels = re.split("[╭┌]", answer("--help")[1])  # Windows' old console has square corners

    assert len(panels) > 1
    assert sorted(re.findall(r"^│ (\S*)", "".join(panels), re.MULTILINE)) == COMMANDS
