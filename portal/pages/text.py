"""Users' text for the places where no template escapes it."""

from django.utils.html import escape


def one_line(text: str) -> str:
    """Without line ends and control characters, which would forge a line, steer a terminal or break XML."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def plot_text(text: str) -> str:
    """Plotly reads a label as a kind of HTML, and a hover template for %{…} too."""
    return escape(text).replace("%", "&#37;")
