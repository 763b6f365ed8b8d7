import importlib
import sys

from numba.core import caching

from rayscan.upper.planning.compiled import kernel


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)

    def double(x):
        return 2 * x

    assert kernel(double)(21) == 42


def test_a_cached_kernel_follows_an_edit_to_a_part_in_another_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    header = "from rayscan.upper.planning.compiled import kernel, part\n"
    (tmp_path / "outer.py").write_text(f"{header}from inner import f\n@kernel\ndef g():\n    return f()\n")
    for value in (1, 22):
        (tmp_path / "inner.py").write_text(f"{header}@part\ndef f():\n    return {value}\n")
        importlib.invalidate_caches()
        assert importlib.import_module("outer").g() == value
        del sys.modules["outer"], sys.modules["inner"]
