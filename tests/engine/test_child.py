"""Child Python processes."""

import subprocess

import pytest

from cuffspice.engine.child import child_environment, exchange, piped_python


@pytest.mark.parametrize(
    ("is_shared", "expected"), [(True, (b"42", "")), (False, (b"", "ModuleNotFoundError: No module named 'ours'"))]
)
def test_a_child_imports_what_its_parent_can_and_nothing_from_its_folder(tmp_path, monkeypatch, is_shared, expected):
    (tmp_path / "ours.py").write_text("print(2 * int(input()), end='')")
    monkeypatch.syspath_prepend(tmp_path)
    with piped_python(["-c", "import ours"], child_environment(share_search_path=is_shared), str(tmp_path)) as child:
        assert exchange(child, b"21", 60) == expected


def test_a_child_that_passes_its_time_limit_is_ended():
    sleeper = piped_python(["-c", "import time; time.sleep(600)"], child_environment())
    with pytest.raises(subprocess.TimeoutExpired), sleeper as child:
        exchange(child, b"", 0.05)
    assert child.returncode < 0
