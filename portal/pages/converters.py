"""Parts of routes."""

from datetime import date

from django.urls.converters import StringConverter


class DayConverter:
    regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, text: str) -> date:
        """Raises ValueError, which Django takes for no match."""
        day = date.fromisoformat(text)
        if day == date.max:
            raise ValueError("The last day of the calendar has no end.")
        return day

    def to_url(self, day: date | str) -> str:
        return str(day)


class CodeConverter(StringConverter):
    """A station's code. It may hold a slash, but no NUL, which PostgreSQL cannot even be asked for."""

    regex = r"[^\x00]+"
