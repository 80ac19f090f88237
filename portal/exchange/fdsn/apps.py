from django.apps import AppConfig


class FdsnConfig(AppConfig):
    name = "portal.exchange.fdsn"

    def ready(self) -> None:
        from portal.accounts.tokens import token_issued
        from portal.exchange.fdsn.digest import keep_secret

        token_issued.connect(keep_secret)
