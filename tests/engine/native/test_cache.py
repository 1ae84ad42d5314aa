"""The kernel cache and its lock, on disks that are damaged, full or shared."""

import errno
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from numba.core.registry import cpu_target

from lsgo import _files, _native
from lsgo._files import lock_if_possible
from lsgo._native import cache as _cache
from lsgo._run import warm_up as _warm_up


def doubled(x):
    return 2 * x


def fail_with(number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def is_loaded(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and returns whether it came from the cache."""
    monkeypatch.setattr(_native, "kernel_folder", lambda: tmp_path)

    def call(x=21):
        compiled = _native.kernel(doubled)
        assert compiled(x) == x + x
        return bool(compiled.stats.cache_hits)

    return call


@pytest.fixture
def new_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path))
    return _cache.kernel_folder.__wrapped__


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "garbage": lambda data: data[::-1],
    "a block of zeros": lambda data: data[:600] + bytes(512) + data[1112:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(is_loaded, tmp_path, damage):
    assert not is_loaded()
    (file,) = tmp_path.iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_each_signature_gets_its_own_code(is_loaded):
    assert [is_loaded(x) for x in (1, 0.25, 1, 0.25)] == [False, False, True, True]


def test_a_disk_that_fills_up_or_a_folder_that_vanishes_only_loses_the_copy(is_loaded, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", fail_with(errno.ENOSPC))
    assert not is_loaded()
    tmp_path.rmdir()  # so no draft was left
    assert not is_loaded()


def test_each_kind_of_cpu_and_of_python_has_its_own_folder(new_folder, monkeypatch):
    folders = set()
    for kind in [("x86", "zen", "+avx2"), ("x86", "zen", "-avx2"), ("x86", "lake", "+avx2")]:
        monkeypatch.setattr(cpu_target.target_context.codegen(), "magic_tuple", lambda kind=kind: kind)
        folders |= {new_folder(), new_folder()}
    monkeypatch.setattr(sys.implementation, "cache_tag", "cpython-399")
    assert len(folders | {new_folder()}) == 4


def test_a_change_to_any_file_of_the_engine_gives_a_new_folder(new_folder, tmp_path, monkeypatch):
    original = new_folder()
    copy = shutil.copytree(_files.ENGINE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(_files, "ENGINE", copy)
    monkeypatch.setattr(_cache, "source_digest", _cache.source_digest.__wrapped__)
    assert new_folder() == original  # wherever the engine is unpacked

    files, folders = sorted(copy.rglob("*.py")), {original}
    assert copy / "_problems" / "terms.py" in files  # it holds no kernel, only constants that they use
    for file in files:
        file.write_bytes(file.read_bytes() + b"#")
        folders.add(new_folder())
    assert len(folders) == len(files) + 1


def test_a_relative_cache_folder_stays_put_when_the_objective_changes_folder(
    new_folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LSGO_CACHE_DIR", "cache")
    assert new_folder().is_relative_to(tmp_path / "cache")


def test_a_machine_with_no_room_has_no_cache(new_folder, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", fail_with(errno.ENOSPC))
    assert new_folder() is None


@pytest.mark.parametrize("trouble", ["ENOLCK", "ENOSYS", "EOPNOTSUPP", "EINVAL", "lock file", "mark"])
def test_the_warm_up_needs_neither_its_lock_nor_its_mark(tmp_path, monkeypatch, trouble):
    calls = []
    monkeypatch.setattr(_warm_up, "kernel_folder", lambda: tmp_path)
    monkeypatch.setattr(_warm_up, "_call_every_kernel", lambda: calls.append(1))
    if trouble == "lock file":
        (tmp_path / "lock").mkdir()
    elif trouble == "mark":
        monkeypatch.setattr(Path, "touch", fail_with(errno.ENOSPC))
    else:
        fcntl = pytest.importorskip("fcntl", reason="Windows has no flock to fail")
        monkeypatch.setattr(fcntl, "flock", fail_with(getattr(errno, trouble)))
        with lock_if_possible(tmp_path / "lock") as held:
            assert not held
    _warm_up.compile_kernels.__wrapped__()
    assert calls


def test_a_second_holder_is_told_to_wait_and_does(tmp_path):
    events, waiting = [], threading.Event()

    def second():
        with lock_if_possible(tmp_path / "lock", on_wait=waiting.set) as held:
            events.append(("second", held))

    with lock_if_possible(tmp_path / "lock") as held:
        thread = threading.Thread(target=second)
        thread.start()
        assert waiting.wait(60)
        events.append(("first", held))
    thread.join()
    assert events == [("first", True), ("second", True)]
