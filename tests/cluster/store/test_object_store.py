"""Results in an S3-compatible server that runs on loopback."""

import traceback

import pandas as pd
import pyarrow.fs
import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._store import open_location

KEY, SECRET = "FAKEKEYID", "fake-secret"


@pytest.fixture
def out(endpoint, bucket):
    return f"s3://{KEY}:{SECRET}@{bucket}/study?region=us-east-1&scheme=http&endpoint_override={endpoint}"


def test_a_study_resumes_and_mends_itself(fill, call_lsgo, out, s3, bucket):
    fill(fails=lambda trial: trial.run == 2)
    assert "2 done, 2 failed, 0 left" in call_lsgo("status", out).stdout
    [first, _] = s3.get_file_info(pyarrow.fs.FileSelector(f"{bucket}/study/trials"))
    s3.open_output_stream(first.path).close()

    assert fill() == [("known", "mine", 1), ("own", "mine", 2), ("known", "mine", 2)]
    assert fill() == []
    assert list(lsgo_cluster.load(out).best_value) == [1, 2, 1, 2]
    assert lsgo_cluster.load(out, "failures").empty
    assert len(pd.read_parquet(f"{bucket}/study/trials", filesystem=s3)) == 4
    with pytest.raises(StudyError, match="budget was 100"):
        fill(budget=200)


def test_two_drivers_with_one_spec_store_each_trial_once(fill, out):
    fill(before=lambda trial: fill())

    assert len(lsgo_cluster.load(out)) == 4


def test_a_driver_stops_when_another_brings_other_settings(fill, out):
    with pytest.raises(StudyError, match="Another run has taken over"):
        fill(before=lambda trial: fill(budget=200))

    assert list(lsgo_cluster.load(out).evaluations) == [200] * 4


def test_the_command_stores_trials_and_report_but_no_credentials(run_lsgo, write_file, out, s3, bucket):
    spec = """
        name: small
        problems: [{name: small, benchmark: cec2010/f1, dimension: 100}]
        algorithms: [decc-g]
        runs: 2
        budget: 500
    """
    done = run_lsgo("run", write_file("small.yaml", spec), "--out", out, "--workers", 1)

    assert done.returncode == 0, done.stderr
    assert f"s3://{bucket}/study/report/index.html" in done.stderr
    assert len(lsgo_cluster.load(out)) == 2
    files = [
        info.path
        for info in s3.get_file_info(pyarrow.fs.FileSelector(bucket, recursive=True))
        if info.is_file
    ]
    assert f"{bucket}/study/report/summary.csv" in files
    for content in [
        (done.stdout + done.stderr).encode(),
        *(s3.open_input_file(file).read() for file in files),
    ]:
        assert KEY.encode() not in content
        assert SECRET.encode() not in content


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("/study?", "-absent/study?"), ("s3://", "s4://"), ("scheme=", "schema="), ("/study", "/a\tb")],
)
def test_a_wrong_uri_is_explained_without_its_credentials(fill, out, right, wrong):
    with pytest.raises(StudyError, match="Cannot") as refusal:
        fill(to=out.replace(right, wrong), before=pytest.fail)

    assert SECRET not in "".join(traceback.format_exception(refusal.value))


def test_a_file_uri_is_a_folder(tmp_path):
    assert str(open_location((tmp_path / "a b").as_uri())) == str(tmp_path / "a b")
