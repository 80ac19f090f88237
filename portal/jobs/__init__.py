"""The ledger of work: windows, fingerprints, claims and retries."""

__all__: list[str] = []
