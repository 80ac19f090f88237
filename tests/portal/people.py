"""Users for the tests."""

from django.contrib.auth.models import User

from portal.accounts.roles import Role, set_role


def add_user(name, role):
    """The password is the name."""
    user = User.objects.create_user(name, password=name)
    set_role(user, Role(role))
    return user
