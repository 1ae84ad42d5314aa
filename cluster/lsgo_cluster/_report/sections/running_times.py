"""The expected running time (ERT) to a target, as Hansen et al. define it for COCO (2021)."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.frame.rows import PAIR, in_order
from lsgo_cluster._report.frame.scores import hitting_times, shown
from lsgo_cluster._report.parts import Finding, Part, Remark, Spreadsheet, Table, To
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import quantile
from lsgo_cluster._words import listed


def running_times(report: Report) -> Iterator[Part]:
    """To each problem's target, which is `chosen`, and where the minimum is known to all the others too."""
    trials = report.trials.assign(problem=list(map(_without_instance, report.trials.itertuples())))
    parts = [
        part for _, runs in trials.groupby("problem", sort=False) for part in _on_one_problem(report, runs)
    ]
    if not parts:
        return
    times = pd.concat(parts, ignore_index=True)
    yield Spreadsheet("running_times", times)
    chosen = times[times["chosen"]]
    if chosen["successes"].any():
        yield _table(report, chosen, trials)
    else:
        kind = Finding if report.options.asks_for_targets else Remark
        target = cells.number(chosen["target"].iloc[0])
        yield kind(
            f"No run reached the target of {target}, so there is no running time. --target sets another."
        )


def _without_instance(run: Any) -> str:
    """As in COCO, a function's instances count together."""
    is_instance = "instance" in run.problem_entry.settings and run.has_minimum
    return re.sub(r" i\d+$", "", run.problem) if is_instance else run.problem


def _on_one_problem(report: Report, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """With no minimum, the default target is the best of the algorithms' medians."""
    first = runs.iloc[0]
    targets = report.options.targets() if first["has_minimum"] else np.empty(0)
    medians = (quantile(scores, 0.5) for _, scores in runs.groupby("algorithm")["score"])
    defaults = targets if len(targets) else list(filter(math.isfinite, medians))
    chosen = report.options.target
    if chosen is None and not len(defaults):
        return
    if chosen is None:
        chosen = shown(min(defaults), first["sign"])
    targets = np.union1d(targets, [chosen])[::-1]
    for pair, sample in in_order(runs, "algorithm", report.algorithms).groupby(PAIR, sort=False):
        hits = [hitting_times(run, shown(targets, run.sign)) for run in sample.itertuples()]
        earliest, latest = np.swapaxes(hits, 0, 1)
        spent = sample[["evaluations"]].to_numpy()
        successes = np.isfinite(latest).sum(axis=0)
        facts = {"target": targets, "chosen": targets == chosen, "runs": len(sample), "successes": successes}
        with np.errstate(divide="ignore"):
            facts["ert"] = np.minimum(latest, spent).sum(axis=0) / successes
            facts["ert_at_least"] = np.minimum(earliest, spent).sum(axis=0) / successes
        yield pd.DataFrame(dict(zip(PAIR, pair, strict=True)) | facts)


def _table(report: Report, times: pd.DataFrame, trials: pd.DataFrame) -> Table:
    unknown = times.loc[
        times["problem"].isin(trials.loc[~trials["has_minimum"], "problem"]), "problem"
    ].unique()
    digits = {name: cells.digits_to_tell_apart(report.summary.loc[name, "tied_mean"]) for name in unknown}
    texts = [cells.number(row.target, digits.get(row.problem, 3)) for row in times.itertuples()]
    times = times.assign(target=texts).set_index(["problem", "target", "algorithm"])
    least = times.groupby("problem")["ert"].transform("min")
    is_best = (times["ert"] == least) & (least < math.inf) & (trials["algorithm"].nunique() > 1)
    table = pd.DataFrame(
        {"ERT": cells.bold(times["ert"].replace(math.inf, math.nan).map(cells.number), is_best)}
    )
    table["Reached"] = cells.out_of(times["successes"], times["runs"])

    notes = [
        "ERT adds up the evaluations of all runs, each until it reached the target or ended, and divides by "
        "the runs that reached it."
    ]
    if trials["problem"].nunique() < report.trials["problem"].nunique():
        notes.append("The runs on a function's instances count together.")
    if gap := math.ceil(100 * (1 - times["ert_at_least"] / times["ert"]).max()):
        notes.append(
            f"A run counts up to its trace's next record, so a true time can be up to {gap}% shorter."
        )
    if len(unknown):
        which = "the best of the algorithms' median values" if report.options.target is None else "a value"
        notes.append(f"No minimum is known for {listed(unknown)}, so the target there is {which}.")
    if len(report.results) > len(trials):
        notes.append("Imported runs have no trace, and so no running time.")

    to = To.LATEX if report.is_one_run else To.PAGE | To.LATEX
    if report.options.asks_for_targets:
        to = To.EVERYWHERE
    title = "Expected running time to the target, in evaluations"
    return Table("running-time", title, cells.sentences(notes), table, report.algorithms, to=to)
