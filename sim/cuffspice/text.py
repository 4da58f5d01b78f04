"""Users' text, made safe to show."""


def valid_unicode(text: str) -> str:
    """Return text in which any bytes that the locale could not decode are read as UTF-8."""
    return text if text.isascii() else text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def printable(text: str, keep: str = "") -> str:
    """Return text without the control characters through which a file could drive the terminal, but for those in `keep`."""
    return "".join(character if character.isprintable() or character in keep else "?" for character in text)
