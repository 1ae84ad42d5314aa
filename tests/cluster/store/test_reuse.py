"""Which stored trials a changed spec may reuse."""

import pytest

from lsgo._algorithms.catalog import resolve
from lsgo_cluster import StudyError
from lsgo_cluster._store import read_results
from lsgo_cluster._study import Entry

MINE = Entry("mine", {"function": "mine.py:search", "step": 1})
OTHER = Entry("other", {"function": "other.py:search"})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_only_what_is_missing_runs(fill, out):
    assert len(fill()) == 4
    before = contents(out / "trials")

    assert fill() == []
    assert fill(runs=3) == [("own", "mine", 3), ("known", "mine", 3)]
    assert {name for _, name, _ in fill(algorithms=(OTHER, MINE))} == {"other"}
    assert before.items() <= contents(out / "trials").items()


def test_trials_that_a_spec_leaves_out_are_kept_after_its_own(fill, out, capsys):
    fill()
    fill(algorithms=(OTHER,), runs=1)

    results = read_results(out)
    assert (results.study.algorithms, results.study.runs) == ((OTHER, MINE), 2)
    assert list(results.trials.algorithm) == ["other", "mine", "mine"] * 2
    assert "does not plan (4)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 200}, "budget was 100, and is now 200"),
        ({"seed": 8}, "seed was 7, and is now 8"),
        ({"time_limit": 1.5}, "time_limit was not set, and is now 1.5"),
        ({"algorithms": (Entry("mine", MINE.settings | {"step": 2}),)}, '"mine": step was 1, and is now 2'),
        ({"algorithms": (Entry("mine", MINE.settings | {"elite": False}),)}, "elite was not set, and is now"),
        ({"algorithms": (Entry("mine", {"function": "mine.py:search"}),)}, "step was 1, and is now not set"),
        (
            {"problems": (Entry("own", {"dimension": 2, "lower": [0, -1], "code": {"model.py": "abc"}}),)},
            "lower[1] was 0, and is now -1",
        ),
        (
            {"problems": (Entry("own", {"dimension": 2, "lower": [0, 0], "code": {"model.py": "abd"}}),)},
            '"own": model.py has been edited',
        ),
    ],
)
def test_changed_settings_are_refused_with_what_differs(fill, out, change, message):
    fill()
    before = contents(out)

    with pytest.raises(StudyError) as refusal:
        fill(**change)

    assert message in str(refusal.value)
    assert contents(out) == before


def test_an_entry_that_left_the_spec_cannot_return_changed(fill):
    fill()
    fill(algorithms=(OTHER,))

    with pytest.raises(StudyError, match="step was 1"):
        fill(algorithms=(Entry("mine", MINE.settings | {"step": 2}),))


def test_a_time_limit_may_change_while_it_touches_no_stored_trial(fill):
    fill(time_limit=10)
    assert fill(time_limit=60) == []

    fill(time_limit=60, runs=3, row={"stopped": "time_limit", "seconds": 60.1})
    assert fill(time_limit=60, runs=3) == []
    with pytest.raises(StudyError, match="time_limit was 60, and is now 90"):
        fill(time_limit=90)


def test_an_entry_with_no_stored_trial_is_free_to_change(fill, out, call_lsgo):
    fill(algorithms=(MINE, OTHER), fails=lambda trial: trial.algorithm == OTHER)
    assert list(read_results(out).failures.cause) == ["no mesh"] * 4
    assert "4 done, 4 failed, 0 left" in call_lsgo("status", out).stdout

    mended = Entry("other", {"function": "other.py:mended"})
    assert len(fill(algorithms=(MINE, mended))) == 4

    results = read_results(out)
    assert results.study.algorithms == (MINE, mended)
    assert results.failures.empty
    assert "8 done, 0 failed, 0 left" in call_lsgo("status", out).stdout


def test_a_setting_newer_than_the_stored_trials_matters_only_away_from_its_default(fill):
    today = {"base": "decc-dg", **resolve("decc-dg", {}).settings}
    earlier = {key: value for key, value in today.items() if key != "epsilon"}
    fill(algorithms=(Entry("dg", earlier),))

    assert fill(algorithms=(Entry("dg", today),)) == []
    with pytest.raises(StudyError, match=r"epsilon was 0\.001, and is now 0\.5"):
        fill(algorithms=(Entry("dg", today | {"epsilon": 0.5}),))


def test_a_grouping_experiment_joins_the_study_that_a_folder_holds(fill, out):
    fill()
    fill(algorithms=(), groupings=(Entry("dg", {"method": "dg"}),), budget=1, runs=1, name="grouping")

    results = read_results(out)
    assert (results.study.name, results.study.budget.evaluations, results.study.algorithms) == (
        "small",
        100,
        (MINE,),
    )
    assert (len(results.trials), len(results.groupings)) == (4, 2)
    assert fill() == []


def test_a_budget_for_each_variable_counts_as_what_it_comes_to(fill):
    small, large = (Entry(f"d{size}", {"dimension": size}) for size in (20, 40))
    assert len(fill(problems=(small,), budget=200)) == 2
    assert {name for name, *_ in fill(problems=(small, large), budget=10, per_variable=True)} == {"d40"}
    with pytest.raises(StudyError, match=r"d40.*budget.*400.*200") as refusal:
        fill(problems=(small, large), budget=200)
    assert "d20" not in str(refusal.value)
    with pytest.raises(StudyError, match=r"d20.*budget.*200.*400"):
        fill(problems=(small, large), budget=20, per_variable=True)
