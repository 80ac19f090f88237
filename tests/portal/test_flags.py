"""What holds for the flags of every command."""

import pytest
from django.core.management import CommandError, get_commands, load_command_class

OURS = {name: app for name, app in get_commands().items() if app.startswith("portal.")}


def parser_of(name):
    return load_command_class(OURS[name], name).create_parser("arraywatch", name)


def test_a_flag_must_be_spelled_out_so_that_a_new_one_cannot_break_a_script():
    assert parser_of("process").parse_args(["--workers", "2"]).workers == 2
    with pytest.raises(CommandError, match="unrecognized arguments: --work"):
        parser_of("process").parse_args(["--work", "2"])


@pytest.mark.parametrize("name", OURS)
def test_a_flag_for_kilometres_or_seconds_has_its_unit_in_its_name(name):
    for action in parser_of(name)._actions:
        if action.metavar in ("KM", "S"):
            assert action.option_strings[0].endswith(f"-{action.metavar.lower()}")
