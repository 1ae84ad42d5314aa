"""Every number in a report, computed once for all its formats."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report import statistics
from lsgo_cluster._report.data import ReportData
from lsgo_cluster._report.runs import Runs, zero_below
from lsgo_cluster._report.selection import matches
from lsgo_cluster._study import Entry
from lsgo_cluster._words import listed

COMPETITION_CHECKPOINTS = (120_000, 600_000, 3_000_000)
_DESCRIPTION = ["mean", "std", "median", "best", "worst"]


@dataclass(frozen=True)
class Ranking:
    """The algorithms that have results, on the problems on which they all have."""

    algorithms: list[str]
    friedman: statistics.Friedman
    nemenyi: statistics.Nemenyi | None  # needs three algorithms and two problems

    @property
    def pairs_can_differ(self) -> bool:
        return self.nemenyi is not None and self.nemenyi.critical_difference < len(self.algorithms) - 1


@dataclass(frozen=True)
class Analysis:
    data: ReportData
    control: str | None  # None in a study of groupings alone
    alpha: float
    equal_below: float | None

    @property
    def problems(self) -> list[str]:
        return [entry.name for entry in self.data.study.problems]

    @cached_property
    def entries(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in self.data.study.problems}

    @cached_property
    def limited(self) -> list[str]:
        """The problems with results that have limits."""
        return [problem for problem in self.measures if self.entries[problem].has_limits]

    def sign(self, problem: str) -> int:
        """A score times this is what the user reads: -1 for a value that is maximised."""
        return self.entries[problem].sign if self.measures.get(problem) == "best_value" else 1

    @property
    def algorithms_as_specified(self) -> list[str]:
        return [entry.name for entry in self.data.study.algorithms]

    @property
    def algorithms(self) -> list[str]:
        """The control first."""
        return sorted(self.algorithms_as_specified, key=lambda name: name != self.control)

    @property
    def rivals(self) -> list[str]:
        return self.algorithms[1:]

    @cached_property
    def imported(self) -> set[str]:
        """The algorithms whose runs were made elsewhere, the quoted ones too."""
        return set(self.data.imported["algorithm"])

    @cached_property
    def budgets(self) -> dict[str, int]:
        return {entry.name: self.data.study.budget.on(entry) for entry in self.data.study.problems}

    @cached_property
    def runs(self) -> dict[tuple[str, str], Runs]:
        """By problem and algorithm, in the study's order, for the pairs that have any."""
        stored = dict(iter(self.data.runs.sort_values("run").groupby(["problem", "algorithm"])))
        pairs = [pair for pair in product(self.problems, self.algorithms) if pair in stored]
        return {pair: Runs(stored[pair], self.entries[pair[0]], self.equal_below) for pair in pairs}

    @cached_property
    def quoted(self) -> dict[tuple[str, str], statistics.Moments]:
        """By problem and algorithm, the means from papers, which `runs` lacks."""
        quoted = {}
        for row in self.data.quoted.itertuples():
            mean = self.entries[row.problem].sign * row.best_value if math.isnan(row.minimum) else row.error
            is_zero = not math.isnan(row.minimum) and zero_below(np.array(mean), self.equal_below) != mean
            moments = statistics.Moments(mean, row.std, row.quoted_runs, row.precision)
            if is_zero:
                moments = statistics.Moments(0.0, row.std if math.isnan(row.std) else 0.0, row.quoted_runs)
            quoted[row.problem, row.algorithm] = moments
        return quoted

    @cached_property
    def quoted_algorithms(self) -> set[str]:
        return {algorithm for _, algorithm in self.quoted}

    @cached_property
    def problems_with_runs(self) -> list[str]:
        return list(dict.fromkeys(problem for problem, _ in self.runs))

    @cached_property
    def _minima(self) -> pd.Series:
        """For each problem with results, its minimum or NaN."""
        minima = dict(self.data.quoted[["problem", "minimum"]].to_numpy())
        minima |= {p: runs.minimum if runs.has_errors else math.nan for (p, _), runs in self.runs.items()}
        return pd.Series(
            {problem: minima[problem] for problem in self.problems if problem in minima}, dtype=float
        )

    @cached_property
    def measures(self) -> dict[str, str]:
        """For each problem with results, "error" or "best_value"."""
        return {p: "best_value" if math.isnan(minimum) else "error" for p, minimum in self._minima.items()}

    @cached_property
    def failed_runs(self) -> dict[tuple[str, str], set[int]]:
        return self._failed("optimization")

    @cached_property
    def failed_groupings(self) -> set[tuple[str, str]]:
        return set(self._failed("grouping"))

    def _failed(self, kind: str) -> dict[tuple[str, str], set[int]]:
        """An algorithm and a grouping method may have the same name."""
        failures = self.data.failures
        by_pair = failures[failures["kind"] == kind].groupby(["problem", "algorithm"])
        return {pair: set(rows["run"]) for pair, rows in by_pair}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each problem and algorithm, with or without results, in the user's sign."""
        columns = ["problem", "algorithm", "runs", *_DESCRIPTION, "p_value", "verdict"]
        columns += ["p_holm", "a12", "measure", "failed", "missing"]
        columns += ["feasible", "mean_violation"] * bool(self.limited)
        rows = [self._summarise(*pair) for pair in product(self.problems, self.algorithms)]
        frame = pd.DataFrame(rows, columns=columns)
        frame = frame.astype(dict.fromkeys([*_DESCRIPTION, "p_value", "p_holm", "a12"], float))
        tested = frame["p_value"].notna()
        frame.loc[tested, "p_holm"] = statistics.holm(frame.loc[tested, "p_value"])
        return frame

    def _summarise(self, problem: str, algorithm: str) -> dict[str, Any]:
        runs = self.runs.get((problem, algorithm))
        done = set(runs.trials["run"]) if runs else set()
        failed = self.failed_runs.get((problem, algorithm), set()) - done
        planned = 0 if problem in self.data.unplanned else self.data.planned_runs[algorithm]
        row: dict[str, Any] = {"problem": problem, "algorithm": algorithm, "runs": len(done)}
        row |= {"failed": len(failed), "missing": planned - sum(run <= planned for run in done | failed)}
        if quoted := self.quoted.get((problem, algorithm)):
            row |= {"runs": quoted.runs, "mean": self.sign(problem) * quoted.mean, "std": quoted.std}
            row |= {"feasible": quoted.runs, "mean_violation": 0.0}
        elif runs:
            row |= runs.described(runs.final) | {"mean_violation": statistics.describe(runs.violations).mean}
        else:
            return row
        row["measure"] = self.measures[problem]
        return row if algorithm == self.control else row | self._test(problem, algorithm)

    def _test(self, problem: str, rival: str) -> dict[str, Any]:
        """The rank-sum test if both sides have their runs, and otherwise what means and deviations allow."""
        pairs = (problem, rival), (problem, self.algorithms[0])
        runs, control = map(self.runs.get, pairs)
        if runs and control:
            test = runs.rank_sum(control)
            return {"p_value": test.p_value, "a12": test.a12, "verdict": test.verdict(self.alpha)}
        one, other = (
            self.runs[pair].moments if pair in self.runs else self.quoted.get(pair) for pair in pairs
        )
        if not one or not other or (p_value := statistics.welch(one, other, self._minima[problem])) is None:
            return {}
        direction = "better" if one.mean < other.mean else "worse"
        return {"p_value": p_value, "verdict": direction if p_value < self.alpha else "same"}

    def _by_problem(self, column: pd.Series) -> pd.DataFrame:
        """A column of the summary as a table of problems by algorithms."""
        table = column.to_numpy(dtype=float).reshape(len(self.problems), len(self.algorithms))
        return pd.DataFrame(table.copy(), self.problems, self.algorithms)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean scores of feasible runs, NaN where there is none. Those apart only by rounding tie."""
        means = self._by_problem(self.summary["mean"] * self.summary["problem"].map(self.sign))
        measured = means.drop(columns=list(self.quoted_algorithms))
        for (problem, name), quoted in self.quoted.items():  # its printed digits may stand for one of ours
            gaps = (measured.loc[problem] - quoted.mean).abs()
            if gaps.min() <= quoted.precision:
                means.loc[problem, name] = measured.loc[problem, gaps.idxmin()]
        for problem, minimum in self._minima.items():
            means.loc[problem] = statistics.tied(means.loc[problem], minimum)
        return means

    def shown(self, scores: pd.DataFrame) -> pd.DataFrame:
        """A table with a row for each problem, in the user's sign."""
        return scores.mul(list(map(self.sign, scores.index)), axis="index")

    @cached_property
    def infeasible(self) -> pd.DataFrame:
        """Problems by algorithms, the share of runs that break a limit."""
        summary = self.summary
        return self._by_problem(1 - summary.get("feasible", summary["runs"]) / summary["runs"])

    @cached_property
    def standings(self) -> pd.DataFrame:
        """What is ranked across problems, with NaN for no result. Without infeasible runs it is the means.

        With them it is an order: by the share of such runs, then the mean violation, and then the mean.
        """
        standings = self.means.copy()
        for problem in self.infeasible.index[(self.infeasible > 0).any(axis="columns")]:
            shares = self.infeasible.loc[problem].dropna()
            rows = self.summary[self.summary["problem"] == problem].set_index("algorithm").loc[shares.index]
            means = self.means.loc[problem, shares.index].fillna(math.inf)
            order = statistics.places(shares, statistics.tied(rows["mean_violation"]), means)
            standings.loc[problem, shares.index] = order
        return standings

    def totals(self, rival: str) -> tuple[int, int, int]:
        """On how many problems the rival is better than the control, the same, and worse."""
        verdicts = self.summary.loc[self.summary["algorithm"] == rival, "verdict"].tolist()
        return verdicts.count("better"), verdicts.count("same"), verdicts.count("worse")

    @cached_property
    def checkpoints(self) -> pd.DataFrame:
        """The competition's table, at those of its counts that the budget reaches and at the budget."""
        rows = []
        for (problem, algorithm), runs in self.runs.items():
            budget = self.budgets[problem]
            earlier = () if algorithm in self.imported else COMPETITION_CHECKPOINTS
            counts = np.array([*(count for count in earlier if count < budget), budget])
            scores = [*runs.after(counts[:-1]).T, runs.final]
            pair = {"problem": problem, "algorithm": algorithm, "runs": len(runs)}
            rows += [
                pair | {"evaluations": count} | runs.described(sample)
                for count, sample in zip(counts, scores, strict=True)
            ]
        columns = ["problem", "algorithm", "evaluations", "runs", "best", "median", "worst", "mean", "std"]
        return pd.DataFrame(rows, columns=columns + ["feasible"] * bool(self.limited))

    @cached_property
    def ranking(self) -> Ranking | None:
        means = self.standings.dropna(axis="columns", how="all").dropna()
        if means.empty:
            return None
        friedman = statistics.friedman(means.to_numpy())
        nemenyi = None
        if friedman.p_value is not None and len(means.columns) > 2:
            nemenyi = statistics.nemenyi(friedman.mean_ranks, friedman.problems, self.alpha)
        return Ranking(list(means.columns), friedman, nemenyi)

    @cached_property
    def post_hoc(self) -> pd.DataFrame:
        rows = []
        if self.ranking and self.ranking.nemenyi:
            names, mean_ranks = self.ranking.algorithms, self.ranking.friedman.mean_ranks
            critical = self.ranking.nemenyi.critical_difference
            for (a, b), p_value in self.ranking.nemenyi.p_values.items():
                gap = mean_ranks[b] - mean_ranks[a]
                rows.append((names[a], names[b], gap, critical, p_value, gap > critical))
        columns = ["ahead", "behind", "rank_difference", "critical_difference", "p_value", "significant"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def control_ranks(self) -> pd.DataFrame:
        """Holm's procedure: each rival's mean rank against the control's, once Friedman's test is passed."""
        rows, ranking = [], self.ranking
        if ranking and ranking.nemenyi and self.control in ranking.algorithms:
            overall = ranking.friedman
            test = statistics.against_control(overall.mean_ranks, overall.problems)  # the control is first
            needed = statistics.problems_needed(self.alpha, len(ranking.algorithms))
            can_differ = overall.problems >= needed and test.least_p_holm < self.alpha
            rivals = ranking.algorithms[1:], overall.mean_ranks[1:], test.z, test.p_values, test.p_holm
            for name, rank, z, p_value, p_holm in zip(*rivals, strict=True):
                differs = max(p_holm, overall.p_value or 0) < self.alpha
                verdict = ("better" if z < 0 else "worse") if differs else "same" if can_differ else None
                rows.append((name, rank, z, p_value, p_holm, verdict))
        return pd.DataFrame(rows, columns=["algorithm", "mean_rank", "z", "p_value", "p_holm", "verdict"])

    @cached_property
    def signed_ranks(self) -> pd.DataFrame:
        """Each rival against the control, on the problems that both have, if there are two or more."""
        rows = []
        for rival in self.rivals:
            paired = self._paired_with_control(rival)
            if len(paired) > 1:
                means, control = paired.to_numpy().T
                test = statistics.signed_rank(means, control, self._minima[paired.index].to_numpy())
                direction = "better" if test.better > test.worse else "worse"
                can_differ = len(paired) >= statistics.problems_needed(self.alpha)
                verdict = direction if test.p_value < self.alpha else "same" if can_differ else None
                rows.append((rival, len(paired), test.better, test.worse, test.p_value, verdict))
        columns = ["algorithm", "problems", "ranks_better", "ranks_worse", "p_value", "verdict"]
        frame = pd.DataFrame(rows, columns=columns)
        return frame.assign(p_holm=statistics.holm(frame["p_value"]))

    def _paired_with_control(self, rival: str) -> pd.DataFrame:
        """Their means. Where either has an infeasible run, the one that stands behind is infinitely worse."""
        pair = [rival, self.control]
        standings = self.standings[pair].dropna()
        is_behind = standings.gt(standings.min(axis="columns"), axis="index")
        by_order = np.where(is_behind, math.inf, 0.0)
        has_infeasible = (self.infeasible.loc[standings.index, pair] > 0).any(axis="columns").to_numpy()
        means = self.means.loc[standings.index, pair]
        return pd.DataFrame(np.where(has_infeasible[:, None], by_order, means), standings.index)


def analyse(data: ReportData, control: str | None, alpha: float, equal_below: float | None) -> Analysis:
    if not 0 < alpha < 1:
        raise StudyError(
            f"The significance level (alpha) must lie between 0 and 1, as 0.05 does, not {alpha}."
        )
    if equal_below is not None and not 0 <= equal_below < math.inf:
        raise StudyError(
            f"The equal-below error must be 0 or more and finite, as 1e-8 is, not {equal_below}."
        )
    names = [entry.name for entry in data.study.algorithms]
    return Analysis(data, _find_control(control, names), alpha, equal_below or None)


def _find_control(wanted: str | None, names: list[str]) -> str | None:
    if wanted is None:
        return names[0] if names else None
    alike = matches(wanted, names)
    if len(alike) != 1:
        choices = listed((f'"{name}"' for name in names), most=30) or "none"
        raise StudyError(f'The control "{wanted}" is not an algorithm of this study, which has {choices}.')
    return alike[0]
