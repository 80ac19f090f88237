"""`arraywatch train_source_types`."""

from typing import Any

from django.core.management.base import CommandParser

from portal.command import ArraywatchCommand
from portal.reporting import Reporter


class Command(ArraywatchCommand):
    help = "Train the classifier of source types on the typed events, and print its cross-validated confusion matrix."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--forget", action="store_true", help="remove the classifiers, and give only the evidence")

    def run(self, reporter: Reporter, **options: Any) -> None:
        from portal.source_types.training import forget_classifiers, train_classifier
        from portal.source_types.wording import report_lines

        if options["forget"]:
            forget_classifiers(reporter)
        else:
            self.stdout.write("\n".join(report_lines(train_classifier(reporter))))
