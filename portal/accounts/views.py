"""Logging in and out, and a user's own page."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from portal.accounts.access import open_to_all
from portal.accounts.roles import Role, role_of, role_required
from portal.accounts.tokens import issue_token

log_in = open_to_all(auth_views.LoginView.as_view(template_name="accounts/login.html", next_page="dashboard"))
log_out = open_to_all(auth_views.LogoutView.as_view(next_page="dashboard"))


class _TokenForm(forms.Form):
    name = forms.CharField(max_length=60, required=False)


@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
@role_required(Role.READER)
def account_page(request: Any) -> HttpResponse:
    user, action, key = request.user, request.POST.get("action"), None
    password_form = PasswordChangeForm(user, request.POST if action == "password" else None)
    password_form.fields["old_password"].widget.attrs.pop("autofocus")
    token_form = _TokenForm(request.POST if action == "token" else None)
    if password_form.is_valid():
        update_session_auth_hash(request, password_form.save())
        messages.info(request, "Your password is changed.")
        return redirect("account")
    if token_form.is_valid():
        key = issue_token(user, token_form.cleaned_data["name"])
    if revoked := [token for token in user.tokens.all() if str(token.pk) == request.POST.get("revoke")]:
        revoked[0].delete()
        messages.info(request, "The token is revoked.")
        return redirect("account")
    context = {"role": role_of(user), "key": key, "password_form": password_form, "token_form": token_form}
    return render(request, "accounts/account.html", context, status=400 if password_form.errors else 200)
