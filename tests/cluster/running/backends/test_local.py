import sys

import pytest

from lsgo._workers.worker import cpu_quotas
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._spec import read_spec


@pytest.fixture
def study_with(write_file):
    def build(model):
        write_file("model.py", model)
        spec = """
            name: own
            problems: [{name: own, objective: "model.py:cost", dimension: 4, lower: 0, upper: 1}]
            algorithms: [decc-g]
            runs: 1
            budget: 200
        """
        return read_spec(str(write_file("own.yaml", spec)))

    return build


def test_a_worker_imports_no_heavy_library_and_prints_to_standard_error(study_with, results_of, capfd):
    study = study_with("""
        import sys

        def cost(x):
            print("meshing")
            return len({"pandas", "pyarrow", "ray", "matplotlib"} & set(sys.modules)) + len(sys.stdin.read())
    """)
    [outcome] = results_of(LocalBackend(1), study).trials.itertuples()

    assert outcome.best_value == 0
    printed = capfd.readouterr()
    assert (printed.out.count("meshing"), printed.err.count("meshing")) == (0, 200)


def test_a_worker_ends_in_order_so_that_the_users_code_can_clean_up(study_with, results_of, capfd):
    study = study_with("""
        import atexit

        def cost(x):
            atexit.register(print, "licence returned")
            return 0
    """)
    results_of(LocalBackend(1), study)

    assert "licence returned" in capfd.readouterr().err.splitlines()


def test_a_segmentation_fault_is_reported_with_the_users_line(study_with, results_of):
    study = study_with("""\
        import faulthandler, os

        def cost(x):
            is_windows = os.name == "nt"
            faulthandler._raise_exception(0xC0000005) if is_windows else faulthandler._sigsegv()
    """)
    [outcome] = results_of(LocalBackend(1), study).failures.itertuples()

    ending = "exit status 0xC0000005" if sys.platform == "win32" else "SIGSEGV"
    assert outcome.cause == f"its worker died on each of 3 attempts ({ending})"
    assert 'model.py", line 5 in cost' in outcome.traceback


def test_workers_that_cannot_start_end_the_run(study_with, results_of, write_file, tmp_path, monkeypatch):
    study = study_with("def cost(x): return 0")
    write_file("threadpoolctl.py", "raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)

    with pytest.raises(StudyError, match="Workers die as they start"):
        results_of(LocalBackend(1), study)


@pytest.mark.parametrize(
    ("memberships", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, [2]),
        ("0::/", {"cpu.max": "max 100000\n"}, []),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, [4]),
        (
            "3:cpu:/gone\n2:memory:/",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            [1],
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
        ("", {}, []),
    ],
)
def test_a_containers_cpu_quota_is_found(tmp_path, memberships, files, quotas):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    assert cpu_quotas(tmp_path, memberships) == quotas
