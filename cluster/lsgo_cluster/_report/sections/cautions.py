"""What a reader must know before trusting the verdict."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lsgo._runner import margins
from lsgo_cluster._report.frame.rows import having, made_elsewhere
from lsgo_cluster._report.frame.versions import common_versions, libraries
from lsgo_cluster._report.parts import Caution
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import runs_needed, smallest_p_value
from lsgo_cluster._study.revisions import mixed_revisions
from lsgo_cluster._words import counted, listed

_MINIMUM_PRECISION = 1e-9  # as a share of its size, since people write a minimum with few digits
_MOST_WARNINGS = 10
_TOLD = {"clip": "", "penalize": ", and the algorithm was told that value plus the squared distance"}
_ORIGINS = {"imported": "The runs of {} were imported", "quoted": "The means of {} are quoted"}


def cautions(report: Report) -> Iterator[Caution]:
    own = having(report.rows, origin="trial", state="finished")
    sentences = [
        *(report.cut.cautions if report.cut else []),
        *_imported(made_elsewhere(report.results)),
        *_warnings(own),
        *_failed_evaluations(own),
        *_incomplete(report),
        *_too_few_runs(report),
        *_infeasible(report.runs),
        *_unlikely_values(report.runs),
        *_given_groups(report.trials),
        *_outside_the_box(report.trials),
        *_cut_short(report.trials),
        *_mixed(own),
    ]
    return map(Caution, sentences)


def _names(column: pd.Series) -> str:
    return listed(column.unique())


def _imported(rows: pd.DataFrame) -> Iterator[str]:
    for origin, own in rows.groupby("origin"):
        opening = _ORIGINS[origin].format(_names(own["name"]))
        yield (
            f"{opening} from {_names(own['source'])}, and not measured here. The comparison is fair only if "
            "they had the same functions and bounds."
        )
    if problems := _names(rows.loc[rows["has_limits"] & ~rows["states_violation"], "problem"]):
        yield f"Imported results on {problems} that give no violation count as feasible if they are finite."
    if any(rows["origin"] == "quoted"):
        yield (
            "Quoted means get only Welch's t-test, which assumes errors that are roughly normal. Final "
            "errors are often skewed, so ask the authors for their runs if a verdict is close."
        )
    if names := _names(rows.loc[rows["budget_assumed"].eq(True), "name"]):
        yield (
            f"No budget was stated for {names}, so the study's is assumed. To confirm it, import the file "
            "again with --budget."
        )


def _warnings(trials: pd.DataFrame) -> Iterator[str]:
    """The commonest. They are stored as text, and `_infeasible` says one of them for all runs at once."""
    rows = trials[["problem", "warnings"]].explode("warnings").dropna()
    pairs = rows.itertuples(index=False)
    counts = Counter(pair for pair in pairs if not pair.warnings.startswith(margins.NONE_FEASIBLE))
    for (problem, text), count in counts.most_common(_MOST_WARNINGS):
        yield f"In {counted(count, 'trial')} on {problem}: {text}"


def _failed_evaluations(trials: pd.DataFrame) -> Iterator[str]:
    for column, event in {"failed_evaluations": "failed", "nan_evaluations": "gave NaN"}.items():
        for problem, rows in trials[trials[column] > 0].groupby("problem", sort=False):
            sentence = (
                f"In {counted(len(rows), 'trial')} on {problem}, {rows[column].sum():,.0f} of "
                f"{rows['evaluations'].sum():,.0f} evaluations {event} and counted as having no value."
            )
            if event == "failed":
                sentence += f" The first cause was: {rows['first_failure'].iloc[0]}"
            yield sentence


def _incomplete(report: Report) -> Iterator[str]:
    states = list(having(report.rows, origin="trial")["state"])
    done, failed, missing = map(states.count, ("finished", "failed", "missing"))
    if failed or missing:
        yield (
            f"Partial study: {done:,} of {counted(done + failed + missing, 'trial')} finished, {failed:,} "
            f"failed and {missing:,} missing. Only finished trials enter the statistics."
        )
    if files := report.damaged:
        mend = "Import the runs" if all(file.startswith("imported/") for file in files) else "Run the study"
        yield f"Left out {counted(len(files), 'damaged file')}: {listed(files)}. {mend} again to mend that."


def _too_few_runs(report: Report) -> Iterator[str]:
    alpha, summary = report.options.alpha, report.summary
    tests = summary["p_value"].count()
    judged = summary.dropna(subset="verdict")
    if len(judged) < tests:
        where = f" in {tests - len(judged)} of the {tests} comparisons" if len(judged) else ""
        yield (
            f"Too few runs{where} for any difference to be significant at {alpha:g}: that takes at least "
            f"{runs_needed(alpha)} runs of each algorithm."
        )
    # Only the rank-sum tests, which have an A12, have a least p-value.
    least = [
        smallest_p_value(runs, summary.at[(problem, report.control), "runs"])
        for (problem, _), runs in judged.dropna(subset="a12")["runs"].items()
    ]
    if least and min(least) * tests >= alpha:
        yield (
            f"Too few runs for a rank-sum test to be significant after Holm's adjustment for {tests:,} "
            f"tests: that takes at least {runs_needed(alpha / tests)} runs of each algorithm."
        )


def _infeasible(runs: pd.DataFrame) -> Iterator[str]:
    for algorithm, own in runs[runs["has_limits"]].groupby("algorithm", sort=False):
        problems = own.loc[own["violation"] > 0, "problem"]
        if len(problems):
            yield (
                f"{algorithm} found no feasible design in {len(problems):,} of its "
                f"{counted(len(own), 'run')} with limits, on {_names(problems)}."
            )


def _unlikely_values(runs: pd.DataFrame) -> Iterator[str]:
    runs = runs[runs["violation"] == 0]
    suspect = "Such a run ranks first, so check the objective for a fault."
    is_valueless = runs["score"] == np.inf
    is_unbeatable = runs["score"] == -np.inf
    is_beyond = runs["error"] < -_MINIMUM_PRECISION * runs["minimum"].abs().clip(lower=1)
    events = {
        "ended at an infinite value. Such a run ranks last, and makes the mean infinite.": is_valueless,
        f"ended at -inf, as log(0) gives. {suspect}": is_unbeatable & (runs["direction"] > 0),
        f"ended at +inf, as a division by 0 gives. {suspect}": is_unbeatable & (runs["direction"] < 0),
        "went beyond the given minimum, so the errors there are wrong. Check the spec's minimum.": (
            is_beyond & ~is_unbeatable & (runs["origin"] == "trial")
        ),
    }
    for event, is_hit in events.items():
        if is_hit.any():
            yield f"On {_names(runs.loc[is_hit, 'problem'])}, {counted(is_hit.sum(), 'run')} {event}"


def _given_groups(trials: pd.DataFrame) -> Iterator[str]:
    algorithms = trials.drop_duplicates("algorithm")["algorithm_entry"]
    built_in = [entry for entry in algorithms if "base" in entry.settings]
    entries = [*trials.drop_duplicates("problem")["problem_entry"], *built_in]
    if given := listed(entry.name for entry in entries if "groups" in entry.settings):
        yield f"The spec gives the groups for {given}, so those results are not black-box."


def _outside_the_box(trials: pd.DataFrame) -> Iterator[str]:
    for rule, rows in trials.groupby("outside"):
        yield (
            f"For {listed(rows['algorithm'].unique(), most=12)}, a point outside the box was evaluated at "
            f"the nearest point within it{_TOLD[rule]} (outside: {rule}). That can handicap an algorithm "
            "that was made for a search with no bounds."
        )


def _cut_short(trials: pd.DataFrame) -> Iterator[str]:
    stopped = trials["stopped"]
    events = {
        "The time limit ended {}, so those results depend on the machine.": stopped == "time_limit",
        "The target ended {}, so their final values show only that it was met.": stopped == "target",
        "For lack of gains, patience ended {} before the budget did.": stopped == "patience",
        "Grouping was cut short in {}.": trials["grouping_cut_short"].eq(True),
    }
    for event, is_hit in events.items():
        if is_hit.any():
            yield event.format(f"{counted(is_hit.sum(), 'run')} of {_names(trials.loc[is_hit, 'algorithm'])}")


def _mixed(trials: pd.DataFrame) -> Iterator[str]:
    for (_, name), revisions in trials.groupby(["kind", "algorithm"], sort=False)["revision"]:
        if revisions.nunique() > 1:
            yield mixed_revisions(name, set(revisions.astype(int)))
    texts = common_versions(having(trials, kind="optimization")).dropna().unique()
    sets = pd.DataFrame(map(json.loads, texts))
    if len(sets) > 1:
        names = listed(sets.columns[sets.nunique(dropna=False) > 1])
        yield f"The trials were made with {len(sets)} different sets of software versions, of {names}."
    for library, rows in libraries(trials).groupby("library"):
        counts = rows.groupby("version")["trials"].sum()
        if len(counts) > 1:
            versions = listed(f"{version} in {counted(count, 'trial')}" for version, count in counts.items())
            yield (
                f"The library {library} had several versions in the trials of {_names(rows['algorithm'])}: "
                f"{versions}. The statistics pool them. To have one version, run them again with --redo."
            )
