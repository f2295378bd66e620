"""The manual's commands run, and its reference is complete."""

import re
from pathlib import Path

import pytest
import typer

from steelsched import files, limits
from steelsched.cli.app import app

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.slow
def test_the_planners_page_runs(run):
    page = (DOCS / "planner.md").read_text("utf-8")
    for name, content in re.findall(r"as `(\w+\.csv)`[^`]*```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(content)
    for line in re.findall(r"^steelsched (.*)\n(?=steelsched|```)", page, re.MULTILINE):
        brief = " --work 0.5" if line.startswith("solve") else ""
        status, _, err = run(re.sub(r" --time-limit \d+", "", line) + brief)
        assert status == 0 and "Note" not in err, line
    for name in ("plan", "compared", "actual"):
        assert "J05" in Path(f"{name}.html").read_text("utf-8")
    executed = files.read_schedule("actual.xlsx", files.read_instance("week.xlsx"))
    assert executed.operations["J05", "CC"].end > executed.plan.operations["J05", "CC"].end
    assert Path("risk.xlsx").exists()


def test_every_command_and_flag_is_in_the_reference_and_no_other():
    page = (DOCS / "commands.md").read_text("utf-8")
    flags = {"--help", "--version"}
    for name, command in typer.main.get_command(app).commands.items():
        assert f"steelsched {name} " in page
        flags |= {flag for option in command.params for flag in option.opts if flag[:2] == "--"}
    assert set(re.findall(r"--[a-z][a-z-]+", page)) == flags


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\d[\d,]*\d", (DOCS / "files.md").read_text("utf-8").split("## Limits")[1])
    real = {f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")}
    assert real <= set(stated)
