"""The findings in words, and what a reader must know before trusting them."""

from collections import Counter

import numpy as np

from lsgo_cluster._report.analysis import Analysis, Ranking
from lsgo_cluster._report.data import without_mark
from lsgo_cluster._report.groupings import stored_groupings
from lsgo_cluster._report.statistics import problems_needed, runs_needed, smallest_p_value
from lsgo_cluster._report.table import probability
from lsgo_cluster._study.revisions import mixed_revisions
from lsgo_cluster._words import counted, listed

_MINIMUM_PRECISION = 1e-9  # as a share of its size, since people write a minimum with few digits


def findings(analysis: Analysis) -> list[str]:
    if not analysis.measures:
        return ["No optimisation trial has finished yet."] if analysis.algorithms else []
    if not analysis.rivals:
        return [f"{analysis.control} is the only algorithm, so there is no test of significance."]
    return [_ranking_sentence(analysis), *(_rival_sentence(analysis, rival) for rival in analysis.rivals)]


def _ranking_sentence(analysis: Analysis) -> str:
    ranking = analysis.ranking
    if not ranking or len(ranking.algorithms) < 2:
        return "There is no ranking yet: no problem has results from all the algorithms."
    best = ranking.friedman.mean_ranks.min()
    leaders = [ranking.algorithms[i] for i in np.flatnonzero(ranking.friedman.mean_ranks == best)]
    return (
        f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank, {best:.2f}, over "
        f"{counted(ranking.friedman.problems, 'problem')}. {friedman_sentence(ranking, analysis.alpha)}"
    )


def friedman_sentence(ranking: Ranking, alpha: float) -> str:
    test = ranking.friedman
    needed = problems_needed(alpha, len(ranking.algorithms))
    if test.p_value is None or test.problems < needed:
        return f"Friedman's test needs at least {needed} problems to find a difference at {alpha:g}."
    outcome = "differ significantly" if test.p_value < alpha else "do not differ significantly"
    if len(ranking.algorithms) == 2:
        how = "Friedman's test, which for two algorithms is the exact sign test:"
    else:
        how = f"Friedman's test: chi-squared = {test.statistic:.2f}, df = {len(ranking.algorithms) - 1},"
        how += " exact" * test.exact
    return f"The ranks {outcome} at {alpha:g} ({how} p = {probability(test.p_value)})."


def _rival_sentence(analysis: Analysis, rival: str) -> str:
    losses, ties, wins = analysis.totals(rival)
    if not losses + ties + wins:
        if analysis.standings[[analysis.control, rival]].notna().all(axis="columns").any():
            lack = "too few runs" + ", or no deviation," * bool(
                {analysis.control, rival} & analysis.quoted_algorithms
            )
            return f"{analysis.control} and {rival} have {lack} for a test, so there is no verdict."
        return f"{analysis.control} and {rival} have no problem with results from both yet."
    problems = counted(wins + ties + losses, "problem")
    if not wins + losses:
        where = f"any of the {problems}" if ties > 1 else "the one problem compared"
        return f"{analysis.control} and {rival} do not differ significantly on {where}."
    return f"{analysis.control} is significantly better than {rival} on {wins} of {problems}" + (
        f", worse on {losses}, and not significantly different on {ties}."
        if ties
        else f" and worse on {losses}."
    )


def cautions(analysis: Analysis) -> list[str]:
    checks = [_imported, _warned, _failed_evaluations, _incomplete, _damaged, _too_few_runs, _unranked]
    checks += [_infeasible, _infinite, _below_minimum, _given_groups, _cut_short]
    checks += [_mixed_revisions, _mixed_versions]
    earlier = analysis.data.cut.cautions if analysis.data.cut else []
    return earlier + [sentence for check in checks for sentence in check(analysis)]


def _imported(analysis: Analysis) -> list[str]:
    runs = analysis.data.imported
    if runs.empty:
        return []
    names, sentences = runs["algorithm"].map(without_mark), []
    is_quoted = runs["quoted_runs"] > 0
    origins = {"The runs of {} were imported": ~is_quoted, "The means of {} are quoted": is_quoted}
    for text, rows in origins.items():
        if rows.any():
            whose, sources = listed(names[rows].unique()), listed(runs["source"][rows].unique())
            sentences.append(
                f"{text.format(whose)} from {sources}, and not measured here. The comparison is fair only if "
                "they had the same functions and bounds."
            )
    if limited := [problem for problem in analysis.limited if problem in set(runs["problem"])]:
        sentences.append(f"Imported results on {listed(limited)} count as feasible unless they are infinite.")
    if is_quoted.any():
        sentences.append(
            "Quoted means get only Welch's t-test, which assumes errors that are roughly normal. Final "
            "errors are often skewed, so ask the authors for their runs if a verdict is close."
        )
    if runs["budget_assumed"].any():
        sentences.append(
            f"No budget was stated for {listed(names[runs['budget_assumed']].unique())}, so the study's is "
            "assumed. To confirm it, import the file again with --budget."
        )
    return sentences


def _warned(analysis: Analysis) -> list[str]:
    counts = Counter(
        (row.problem, sentence)
        for frame in (analysis.data.trials, analysis.data.groupings)
        for row in frame.itertuples()
        for sentence in row.warnings
        if not sentence.startswith("No feasible design")  # one sentence counts them all
    )
    return [
        f"In {counted(count, 'trial')} on {problem}: {text}"
        for (problem, text), count in counts.most_common(10)
    ]


def _failed_evaluations(analysis: Analysis) -> list[str]:
    sentences = []
    for frame in (analysis.data.trials, analysis.data.groupings):
        for problem, rows in frame[frame["failed_evaluations"] > 0].groupby("problem", sort=False):
            failed, total = rows["failed_evaluations"].sum(), rows["evaluations"].sum()
            sentences.append(
                f"In {counted(len(rows), 'trial')} on {problem}, {failed:,} of {total:,} evaluations "
                f"failed and counted as having no value. The first cause was: {rows['first_failure'].iloc[0]}"
            )
        for problem, rows in frame[frame["nan_evaluations"] > 0].groupby("problem", sort=False):
            sentences.append(
                f"In {counted(len(rows), 'trial')} on {problem}, {rows['nan_evaluations'].sum():,.0f} of "
                f"{rows['evaluations'].sum():,} evaluations gave NaN and counted as having no value."
            )
    return sentences


def _incomplete(analysis: Analysis) -> list[str]:
    done, failed, missing = (int(analysis.summary[column].sum()) for column in ("runs", "failed", "missing"))
    stored = stored_groupings(analysis)
    for method in analysis.data.study.groupings:
        for pair in ((problem, method.name) for problem in analysis.problems):
            done += pair in stored
            failed += pair not in stored and pair in analysis.failed_groupings
            missing += pair not in stored and pair not in analysis.failed_groupings
    if not failed + missing:
        return []
    return [
        f"Partial study: {done:,} of {counted(done + failed + missing, 'trial')} finished, {failed:,} failed "
        f"and {missing:,} missing. Only finished trials enter the statistics."
    ]


def _damaged(analysis: Analysis) -> list[str]:
    files = analysis.data.damaged
    if not files:
        return []
    mend = "Import the runs" if all(file.startswith("imported/") for file in files) else "Run the study"
    return [f"Left out {counted(len(files), 'damaged file')}: {listed(files)}. {mend} again to mend that."]


def _too_few_runs(analysis: Analysis) -> list[str]:
    tested, alpha, sentences = analysis.summary.dropna(subset="p_value"), analysis.alpha, []
    judged = tested.dropna(subset="verdict")
    if len(judged) < len(tested):
        where = f" in {len(tested) - len(judged)} of the {len(tested)} comparisons" * bool(len(judged))
        sentences.append(
            f"Too few runs{where} for any difference to be significant at {alpha:g}: that takes "
            f"at least {runs_needed(alpha)} runs of each algorithm."
        )
    # Only the rank-sum tests, which have an A12, have a least p-value.
    sizes = [
        (row.runs, len(analysis.runs[row.problem, analysis.algorithms[0]]))
        for row in judged.dropna(subset="a12").itertuples()
    ]
    if sizes and min(smallest_p_value(*pair) for pair in sizes) * len(tested) >= alpha:
        sentences.append(
            f"Too few runs for a rank-sum test to be significant after Holm's adjustment for {len(tested):,} "
            f"tests: that takes at least {runs_needed(alpha / len(tested))} runs of each algorithm."
        )
    return sentences


def _unranked(analysis: Analysis) -> list[str]:
    ranking = analysis.ranking
    if not ranking or len(ranking.algorithms) < 2:
        return []
    left_out = [name for name in analysis.algorithms if name not in ranking.algorithms]
    standings = analysis.standings[ranking.algorithms]
    left_out += list(standings.index[standings.isna().any(axis="columns")])
    return [f"For lack of results, the mean ranks leave out {listed(left_out)}."] if left_out else []


def _infeasible(analysis: Analysis) -> list[str]:
    sentences = []
    for algorithm in analysis.algorithms:
        own = {p: runs for p in analysis.limited if (runs := analysis.runs.get((p, algorithm)))}
        counts = {problem: np.count_nonzero(runs.violations) for problem, runs in own.items()}
        if problems := [problem for problem, count in counts.items() if count]:
            total = counted(sum(map(len, own.values())), "run")
            sentences.append(
                f"{algorithm} found no feasible design in {sum(counts.values()):,} of its {total} with "
                f"limits, on {listed(problems)}."
            )
    return sentences


def _infinite(analysis: Analysis) -> list[str]:
    suspect = "Such a run ranks first, so check the objective for a fault."
    meanings = {
        (np.inf, (1, -1)): "an infinite value. Such a run ranks last, and makes the mean infinite.",
        (-np.inf, (1,)): f"-inf, as log(0) gives. {suspect}",
        (-np.inf, (-1,)): f"+inf, as a division by 0 gives. {suspect}",
    }
    sentences = []
    for (score, signs), meaning in meanings.items():
        hits = [
            problem
            for (problem, _), runs in analysis.runs.items()
            if runs.problem.sign in signs
            for _ in np.flatnonzero((runs.final == score) & (runs.violations == 0))
        ]
        if hits:
            sentences.append(
                f"On {listed(dict.fromkeys(hits))}, {counted(len(hits), 'run')} ended at {meaning}"
            )
    return sentences


def _below_minimum(analysis: Analysis) -> list[str]:
    trials = analysis.data.trials
    trials = trials[(trials["error"] > -np.inf) & (trials["violation"] == 0)]
    below = trials.loc[
        trials["error"] < -_MINIMUM_PRECISION * trials["minimum"].abs().clip(lower=1), "problem"
    ]
    if below.empty:
        return []
    side = "below" if all(analysis.entries[problem].sign > 0 for problem in below) else "beyond"
    return [
        f"{counted(len(below), 'run')} went {side} the minimum given for {listed(below.unique())}, so the "
        "errors there are wrong. Check the spec's minimum."
    ]


def _given_groups(analysis: Analysis) -> list[str]:
    study = analysis.data.study
    built_in = [entry for entry in study.algorithms if "base" in entry.settings]
    given = [entry.name for entry in (*study.problems, *built_in) if "groups" in entry.settings]
    if not given or not analysis.runs:
        return []
    return [f"The spec gives the groups for {listed(given)}, so those results are not black-box."]


def _cut_short(analysis: Analysis) -> list[str]:
    trials = analysis.data.trials
    events = {
        "The time limit ended {}, so those results depend on the machine.": trials["stopped"] == "time_limit",
        "The target ended {}, so their final values show only that it was met.": trials["stopped"]
        == "target",
        "For lack of gains, patience ended {} before the budget did.": trials["stopped"] == "patience",
        "Grouping was cut short in {}.": trials["grouping_cut_short"].astype(bool),
    }
    return [
        text.format(f"{counted(len(names), 'run')} of {listed(sorted(set(names)))}")
        for text, hit in events.items()
        if len(names := trials.loc[hit, "algorithm"])
    ]


def _mixed_revisions(analysis: Analysis) -> list[str]:
    return [
        mixed_revisions(name, set(rows["revision"]))
        for frame in (analysis.data.trials, analysis.data.groupings)
        for name, rows in frame.groupby("algorithm", sort=False)
        if rows["revision"].nunique() > 1
    ]


def _mixed_versions(analysis: Analysis) -> list[str]:
    count = analysis.data.trials["versions"].nunique()
    return [f"The trials were made with {count} different sets of software versions."] if count > 1 else []
