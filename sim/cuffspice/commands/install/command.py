"""The function behind `install`."""

from pathlib import Path

from cuffspice.commands.documented import documented
from cuffspice.commands.install.download import install_kit


@documented
def install(kit: str) -> Path:
    """Download the model files of a built-in kit for this user, and return their folder.

    Args:
        kit: "gf180", "sky130" or "sg13g2".

    Example:
        >>> cuffspice.install("gf180").name
        'gf180'
    """
    return install_kit(kit)
