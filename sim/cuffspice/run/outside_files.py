"""Name the files that a command copies from outside a design's folder.

A design that someone sent can include any text file, and the run folder that is sent back then holds that text.
Including ../models.lib is ordinary, so this is a note and no warning: it does not fail --strict.
"""

import logging
from collections.abc import Mapping
from pathlib import Path

from cuffspice.cache import designs_folder
from cuffspice.design.builtins import CIRCUITS, MODELS, TEMPLATES
from cuffspice.design.design import Design, base_designs

_logger = logging.getLogger(__name__)


def name_outside_files(design: Design, files: Mapping[Path, Path]) -> None:
    """Log each file that is neither in the design's folder nor built in. `files` gives the name to show for each."""
    bases = {path: path for path in base_designs(design.path, design.file).values()}
    expected = [design.path.parent, CIRCUITS, TEMPLATES, MODELS]
    if design.path.is_relative_to(designs_folder()):  # a mapping, whose paths count from the working folder
        expected.append(Path())
    for path, shown in {path.resolve(): shown for path, shown in {**bases, **files}.items()}.items():
        if not any(path.is_relative_to(folder.resolve()) for folder in expected):
            _logger.warning("note: what this command writes holds text from %s, outside the design's folder.", shown)
