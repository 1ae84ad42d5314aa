"""The expected running time (ERT) to a target, as Hansen et al. define it for COCO (2021)."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.frame.rows import PAIR, Sample, samples
from lsgo_cluster._report.frame.scores import hitting_times, shown
from lsgo_cluster._report.parts import Finding, Part, Remark, Spreadsheet, Table, To
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import quantile
from lsgo_cluster._words import listed


def running_times(report: Report) -> Iterator[Part]:
    """To each problem's target, which is `chosen`, and where the minimum is known to all the others too."""
    trials = report.trials.assign(problem=list(map(_without_instance, report.trials.itertuples())))
    trials = report.ordered(trials, "problem")
    aimed = trials.assign(target=_chosen_targets(report, trials)).dropna(subset="target")
    if aimed.empty:
        return
    times = pd.concat([_times(report, sample) for sample in samples(aimed)])
    yield Spreadsheet("running_times", times)
    chosen = times[times["chosen"]]
    if chosen["successes"].any():
        yield _table(report, chosen, trials)
    else:
        kind = Finding if report.options.asks_for_targets else Remark
        goal = cells.number(chosen["target"].iloc[0])
        yield kind(f"No run reached the target, {goal}, so there is no running time. --target sets another.")


def _without_instance(run: Any) -> str:
    """As in COCO, a function's instances count together."""
    is_instance = run.problem_entry.instance is not None and run.has_minimum
    return re.sub(r" i\d+$", "", run.problem) if is_instance else run.problem


def _chosen_targets(report: Report, trials: pd.DataFrame) -> pd.Series | float:
    """For each trial. With no minimum, the default is the best of the algorithms' finite medians, or NaN."""
    if report.options.target is not None:
        return report.options.target
    medians = trials.groupby(PAIR)["score"].agg(quantile, 0.5)
    best = medians[np.isfinite(medians)].groupby("problem").min()
    targets = shown(trials["problem"].map(best), trials["sign"])
    return targets.mask(trials["has_minimum"], report.options.targets()[-1])


def _times(report: Report, sample: Sample) -> pd.DataFrame:
    """The evaluations of all runs, each until it reached a target or ended, for each run that reached it."""
    first = sample[0]
    targets = np.union1d(report.options.targets() if first.has_minimum else [], [first.target])[::-1]
    earliest, latest = np.swapaxes([hitting_times(run, shown(targets, run.sign)) for run in sample], 0, 1)
    spent = [[run.evaluations] for run in sample]
    successes = np.isfinite(latest).sum(axis=0)
    with np.errstate(divide="ignore"):
        return pd.DataFrame(
            {
                "problem": first.problem,
                "algorithm": first.algorithm,
                "target": targets,
                "chosen": targets == first.target,
                "runs": len(sample),
                "successes": successes,
                "ert": np.minimum(latest, spent).sum(axis=0) / successes,
                "ert_at_least": np.minimum(earliest, spent).sum(axis=0) / successes,
            }
        )


def _table(report: Report, times: pd.DataFrame, trials: pd.DataFrame) -> Table:
    unknown = [name for name in times["problem"].unique() if name in report.without_minimum]
    digits = {name: cells.digits_to_tell_apart(report.summary.loc[name, "tied_mean"]) for name in unknown}
    texts = [cells.number(row.target, digits.get(row.problem, 3)) for row in times.itertuples()]
    times = times.assign(target=texts).set_index(["problem", "target", "algorithm"])
    finite = times["ert"].replace(math.inf, math.nan)
    is_least = finite.groupby("problem").rank(method="min") == 1
    has_rivals = trials["algorithm"].nunique() > 1
    table = cells.bold(finite.map(cells.number), is_least & has_rivals).to_frame("ERT")
    table["Reached"] = cells.out_of(times["successes"], times["runs"])

    note = (
        "ERT adds up the evaluations of all runs, each until it reached the target or ended, and divides by "
        "the runs that reached it."
    )
    if trials["problem"].nunique() < report.trials["problem"].nunique():
        note += " The runs on a function's instances count together."
    if gap := math.ceil(100 * (1 - times["ert_at_least"] / times["ert"]).fillna(0).max()):
        note += f" A run counts up to its trace's next record, so a true time can be up to {gap}% shorter."
    if unknown:
        which = "the best of the algorithms' median values" if report.options.target is None else "a value"
        note += f" No minimum is known for {listed(unknown)}, so the target there is {which}."
    if len(report.results) > len(trials):
        note += " Imported runs have no trace, and so no running time."

    to = To.LATEX if report.is_all_designs else To.PAGE | To.LATEX
    if report.options.asks_for_targets:
        to = To.EVERYWHERE
    title = "Expected running time to the target, in evaluations"
    return Table("running-time", title, note, table, report.algorithms, to=to)
