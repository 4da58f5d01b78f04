"""The other half of the notebooks run."""

import pytest
from notebook_runs import NOTEBOOKS, check_outputs, execute

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", NOTEBOOKS[1::2], ids=lambda path: path.stem)
def test_notebook_runs_and_shows_its_results(path, tmp_path):
    check_outputs(execute(path, tmp_path))
