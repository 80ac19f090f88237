"""The REST API: see docs/api.md. `routes` has its addresses, and `operations` what all of them share."""
