"""Users' text, made safe to show."""


def printable(text: str, keep: str = "") -> str:
    """Text without the control characters through which a file could drive the terminal, but for those in `keep`."""
    return "".join(character if character.isprintable() or character in keep else "?" for character in text)
