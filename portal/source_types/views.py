"""The page of the classifier of source types."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from portal.accounts.rates import heavy
from portal.accounts.roles import Role, role_required
from portal.reporting import Reporter
from portal.source_types.models import TrainedClassifier
from portal.source_types.wording import confusion_rows, left_out_words, skill_words
from processing.errors import ArraywatchError, FormatError
from processing.source.discriminants.values import QUANTITIES
from processing.source.source_type.classifier import Classifier
from processing.source.source_type.parameters import TrainingRules


@require_safe
def classifier_page(request: HttpRequest) -> HttpResponse:
    context: dict[str, object] = {"rules": TrainingRules()}
    if row := TrainedClassifier.objects.first():
        try:
            classifier = Classifier.from_data(row.coefficients)
        except FormatError as error:
            context["problem"] = str(error)
        else:
            context |= {
                "trained": row,
                "classifier": classifier,
                "features": [(QUANTITIES[one.name], one, *one.extent) for one in classifier.features],
                "rows": confusion_rows(row),
                "skill": skill_words(row),
                "left_out": left_out_words(row),
            }
    return render(request, "source_types/classifier.html", context)


@require_POST
@role_required(Role.OPERATOR)
@heavy
def train(request: HttpRequest) -> HttpResponse:
    from portal.source_types.training import train_classifier  # Loads scikit-learn.

    try:
        train_classifier(reporter := Reporter(), request.user.get_username(), limited=True)
    except ArraywatchError as error:
        messages.error(request, str(error))
    else:
        messages.success(request, " ".join(reporter.notes))
    return redirect("source-types")
