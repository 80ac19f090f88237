from typing import Any

from django.core.management.base import CommandParser

from portal.accounts.roles import Role
from portal.accounts.users import add_user
from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Make a login, or change its role. The password is asked for, or taken from ARRAYWATCH_PASSWORD."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--role", required=True, choices=[role.value for role in Role])

    def run(self, reporter: Reporter, **options: Any) -> None:
        name, role = options["name"], Role(options["role"])
        new = add_user(name, role)
        reporter.note(f"{name} can log in as {role}" + ("." if new else ", with the same password as before."))
