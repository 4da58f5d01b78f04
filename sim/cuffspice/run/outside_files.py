"""Name the files that a command copies from outside a design's folder.

A design that someone sent can include any text file, and the run folder that is sent back then holds that text.
Including ../models.lib is ordinary, so this is a note and no warning: it does not fail --strict.
"""

import logging
from collections.abc import Iterable
from pathlib import Path

from cuffspice.cache import designs_folder
from cuffspice.design.builtins import CIRCUITS, MODELS, TEMPLATES
from cuffspice.design.design import Design, base_designs

_logger = logging.getLogger(__name__)


def name_outside_files(design: Design, files: Iterable[Path]) -> None:
    """Log each of these files, and of the design's own, that is not in its folder, built in, or part of a built-in kit."""
    used = [*base_designs(design.path, design.file).values(), *files]
    expected = [design.path.parent, CIRCUITS, TEMPLATES, MODELS]
    if design.path.is_relative_to(designs_folder()):  # a mapping, whose paths count from the working folder
        expected.append(Path())
    if process := design.process:
        used.append(process.path)
        if process.path.parent == MODELS:
            expected.append(process.library.parent)
    for path in dict.fromkeys(path.resolve() for path in used):
        if not any(path.is_relative_to(folder.resolve()) for folder in expected):
            _logger.warning("note: what this command writes holds text from %s, outside the design's folder.", path)
