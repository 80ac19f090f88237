"""`arraywatch autodrm`."""

import os
import sys
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter
from processing.errors import ArraywatchError, ParameterError


class Command(ArraywatchCommand):
    help = "Answer the GSE2.0 or IMS1.0 request on standard input, which may be a whole mail."
    may_skip = True
    stealth_options = ("stdin",)

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--mail", action="store_true", help="mail the answer to the sender, and print nothing")
        parser.add_argument(
            "--allow",
            action="append",
            default=[],
            metavar="PATTERN",
            help="with --mail, answer only such senders, like '*@example.org'; may be repeated",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            super().handle(*args, **options)
        except ArraywatchError as error:
            if not options["mail"] or options["strict"]:
                raise
            # With this status a mail server keeps the request and tries again. With any other it bounces it.
            raise CommandError(str(error), returncode=os.EX_TEMPFAIL) from None

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.exchange.autodrm.answering import answer_requests, answer_text
        from portal.exchange.autodrm.mail import UnansweredError, mail_answer, read_input

        if options["allow"] and not options["mail"]:
            raise ParameterError("--allow chooses whom --mail answers. Add --mail, or leave it out.")
        if options["mail"] and settings.PRIVATE and not options["allow"]:
            raise ParameterError("This portal is private. Name the senders to answer with --allow '*@example.org'.")
        source = options.get("stdin") or sys.stdin.buffer
        if source.isatty():
            reporter.note("Type a request, or HELP, and end with Ctrl-D.")
        letter = read_input(source)
        if options["mail"]:
            try:
                reporter.note(f"Mailed the answer to {mail_answer(letter, options['allow'])}.")
            except UnansweredError as reason:
                reporter.skip(f"The mail is not answered: {reason}.")
            return
        answers = answer_requests(letter.requests, sender=letter.address("From"))
        for text in answer_text(answers):
            self.stdout.write(text, ending="")
        for problem in (problem for answer in answers for problem in answer.problems):
            reporter.skip(f"line {problem.line.number}: {problem.cause}")
