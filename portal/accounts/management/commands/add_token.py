from typing import Any

from django.core.management.base import CommandParser

from portal.accounts.tokens import issue_token
from portal.accounts.users import find_user
from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Print a new token, with which a program acts as a user. It cannot be shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("user", metavar="USER")
        parser.add_argument("--name", default="", help="what the token is for")

    def run(self, reporter: Reporter, **options: Any) -> None:
        self.stdout.write(issue_token(find_user(options["user"]), options["name"][:60]))
