"""Find and rewrite the names of other files in a netlist, a template or a design file."""

import re
from collections.abc import Mapping

# In each pattern, group 1 is the name with any quotes.
_QUOTED = r""""[^"\n]+"|'[^'\n]+'"""
_NAME = rf"""({_QUOTED}|[^\s"']+)"""
_INCLUDE_CARD = r"^[ \t]*\.(?:inc\w*|lib)[ \t]+"
_TEMPLATE_TAG = r"\{%[-+]?\s*(?:include|import|from|extends)\s+"
IN_NETLIST = re.compile(rf"(?im){_INCLUDE_CARD}{_NAME}")
IN_TEMPLATE = re.compile(rf"(?im)(?:{_TEMPLATE_TAG}|{_INCLUDE_CARD}){_NAME}")
IN_TOML = re.compile(f"({_QUOTED})")


def names_referred_to(text: str, pattern: re.Pattern[str]) -> list[str]:
    """Return each name that the pattern finds, without its quotes."""
    return [match[1].strip("\"'") for match in pattern.finditer(text)]


def renamed(text: str, pattern: re.Pattern[str], new_names: Mapping[str, object]) -> str:
    """Return the text with new names, in quotes, for those that the pattern finds."""

    def rename(match: re.Match[str]) -> str:
        written = match[1].strip("\"'")
        return match[0].removesuffix(match[1]) + f'"{new_names[written]}"' if written in new_names else match[0]

    return pattern.sub(rename, text)
