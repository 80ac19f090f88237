from django.apps import AppConfig
from django.db.models.signals import m2m_changed, post_migrate


class AccountsConfig(AppConfig):
    name = "portal.accounts"

    def ready(self) -> None:
        from django.contrib.auth.models import User

        from portal.accounts.roles import add_role_groups, admit_operators

        post_migrate.connect(add_role_groups, sender=self)
        m2m_changed.connect(admit_operators, sender=User.groups.through)
