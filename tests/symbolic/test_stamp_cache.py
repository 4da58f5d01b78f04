"""lcapy's stamps are kept between runs, and a damaged or stale copy is never used."""

from cuffspice.symbolic.stamp_cache import cached_on_disk


def test_a_copy_is_used_until_it_or_its_source_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    source = tmp_path / "source.py"
    source.write_text("one")
    assert cached_on_disk(lambda: [1], source) == cached_on_disk(lambda: [2], source) == [1]
    (copy,) = (tmp_path / "cuffspice").iterdir()
    copy.write_bytes(copy.read_bytes().replace(b"[1]", b"[7]"))
    assert cached_on_disk(lambda: [3], source) == [3]
    source.write_text("two")
    assert cached_on_disk(lambda: [4], source) == [4]


def test_no_cache_folder_is_needed(tmp_path, monkeypatch):
    source = tmp_path / "source.py"
    source.write_text("one")
    monkeypatch.setenv("XDG_CACHE_HOME", str(source))
    assert [cached_on_disk(lambda n=n: n, source) for n in (1, 2)] == [1, 2]
