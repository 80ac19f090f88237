"""What the FDSN services remember."""

from django.db import models

from portal.accounts.models import Token


class DigestSecret(models.Model):
    """What checks a token that is given as an HTTP Digest password. It is of no use without the home's secret key."""

    token = models.OneToOneField(Token, models.CASCADE, related_name="+")
    sealed = models.CharField(max_length=32)

    def __str__(self) -> str:
        return f"For {self.token}"


class SiteEdition(models.Model):
    """When the station service first saw a site as it now is."""

    network = models.CharField(max_length=8)
    site = models.CharField(max_length=16)
    fingerprint = models.CharField(max_length=64)
    noticed = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["network", "site"], name="one_edition_per_site")]

    def __str__(self) -> str:
        return f"{self.network}.{self.site}"
