"""Results are kept between runs, and a damaged or stale copy is never used."""

from cuffspice.cache import cached_on_disk


def test_a_copy_is_used_until_it_or_its_origin_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cached_on_disk("test", "one", lambda: [1]) == cached_on_disk("test", "one", lambda: [2]) == [1]
    (copy,) = (tmp_path / "cuffspice").iterdir()
    copy.write_bytes(copy.read_bytes().replace(b"[1]", b"[7]"))
    assert cached_on_disk("test", "one", lambda: [3]) == [3]
    assert cached_on_disk("test", "two", lambda: [4]) == [4]


def test_no_cache_folder_is_needed(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a file"))
    assert [cached_on_disk("test", "one", lambda n=n: n) for n in (1, 2)] == [1, 2]
