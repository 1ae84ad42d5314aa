"""What a trial records of its CPU."""

from pathlib import Path

import pytest

from lsgo_cluster._worker import machine


@pytest.mark.parametrize(
    ("cpuinfo", "model"),
    [("model name\t: AMD EPYC 7R13\n", "AMD EPYC 7R13"), ("CPU part\t: 0xd0c\n", "neoverse-n1")],
    ids=["x86", "ARM"],
)
def test_the_model_is_recorded_where_linux_does_not_spell_it_out(cpuinfo, model, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr(Path, "read_text", lambda path: cpuinfo)
    monkeypatch.setattr(machine, "get_host_cpu_name", lambda: "neoverse-n1")
    assert machine._cpu_model().endswith(model)
