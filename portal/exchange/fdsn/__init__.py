"""The FDSN web services: event, station, dataselect and availability.

Each service is a table of its parameters and one function that answers a query. The table also makes its WADL and
its page, so the three cannot disagree.
"""

__all__: list[str] = []
