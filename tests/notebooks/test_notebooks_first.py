"""Half of the notebooks run. The other half have a file of their own, so that two workers share them."""

import pytest
from notebook_runs import NOTEBOOKS, check_outputs, execute

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", NOTEBOOKS[::2], ids=lambda path: path.stem)
def test_notebook_runs_and_shows_its_results(path, tmp_path):
    check_outputs(execute(path, tmp_path))
