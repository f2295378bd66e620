"""Every command, flag and exported name of version 0.1.0 can be called as it could then."""

import json

from tests.released import snapshot
from tests.released.subset import missing

RELEASED = json.loads(snapshot.FILES.with_name("interface.json").read_text())


def test_commands_keep_their_arguments_and_flags():
    assert missing(RELEASED["commands"], snapshot.commands()) == []


def test_exported_names_keep_their_parameters_and_defaults():
    assert missing(RELEASED["exported"], snapshot.exported()) == []


def test_new_parameters_are_optional():
    current = snapshot.exported()
    assert [
        (name, parameter)
        for name, released in RELEASED["exported"].items()
        for parameter, form in current[name].get("parameters", {}).items()
        if parameter not in released.get("parameters", {}) and form["default"] == "required"
    ] == []


def test_the_comparison_allows_additions_only():
    released = {"kept": [1, {"a": 2}], "changed": 3, "dropped": 4}
    current = {"kept": [1, {"a": 2, "b": 5}], "changed": 6}
    assert missing(released, current) == ["/changed was 3 and is 6", "/dropped is gone"]
