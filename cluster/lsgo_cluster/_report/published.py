"""Published means beside ours. They are quoted, so they are counted and ranked but never tested."""

from dataclasses import dataclass, replace
from importlib import resources

import numpy as np
import pandas as pd

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.runs import zero_below
from lsgo_cluster._report.statistics import describe
from lsgo_cluster._report.table import NOTHING, Block, Cell, Table, cells, decimal, number, row_names, words
from lsgo_cluster._study import Entry
from lsgo_cluster._words import counted, listed

PUBLISHED_BUDGET = 3_000_000
_QUOTED = "Published means are quoted, not measured here, and enter no test of significance."


@dataclass(frozen=True)
class Comparison:
    """One suite. The tables of means have a row for each of the study's official functions."""

    suite: str
    rows: pd.DataFrame  # of published.csv, with the study's name for each problem
    ours: pd.DataFrame  # NaN where there is no run
    quoted: pd.DataFrame  # NaN where doubtful

    @property
    def records(self) -> pd.Series:
        return self.quoted.min(axis="columns")

    def standing(self, algorithm: str) -> pd.DataFrame:
        """One of ours, in the first row, ranked with the published algorithms and no other of ours."""
        ours = self.ours[algorithm].dropna()
        field = pd.concat([ours, self.quoted.loc[ours.index]], axis="columns")
        return pd.DataFrame(
            {
                "suite": self.suite,
                "algorithm": algorithm,
                "entrant": field.columns,
                "quoted": np.arange(field.shape[1]) > 0,
                "functions": field.count().to_numpy(),
                "at_or_below_best": field.le(self.records[ours.index], axis="index").sum().to_numpy(),
                "mean_rank": field.rank(axis="columns").mean().to_numpy(),
            }
        )


def read_published() -> pd.DataFrame:
    with resources.files(__package__).joinpath("published.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, keep_default_na=False, converters={"mean": float})


def compare_with_published(analysis: Analysis) -> list[Comparison]:
    """Only whole runs that were made here stand beside published ones."""
    if analysis.data.cut:
        return []
    if analysis.imported:
        analysis = replace(analysis, data=analysis.data.without_imported())
    problems: dict[str, str] = {}
    for entry in analysis.data.study.problems:
        has_budget = analysis.budgets[entry.name] == PUBLISHED_BUDGET
        if has_budget and _is_official(entry) and entry.name in analysis.measures:
            # A function that the study has under two names counts once.
            problems.setdefault(entry.settings["benchmark"], entry.name)
    rows = pd.DataFrame(list(problems.items()), columns=["benchmark", "problem"], dtype=str)
    rows = rows.merge(read_published(), on="benchmark")
    suites = rows["benchmark"].str.replace(r"/.*", "", regex=True)
    return [_compare(analysis, suite, part) for suite, part in rows.groupby(suites)]


def _is_official(problem: Entry) -> bool:
    benchmark = problem.settings.get("benchmark")
    # The two overlapping functions of CEC2013 have 905 variables.
    dimensions = (905, 1000) if benchmark in ("cec2013/f13", "cec2013/f14") else (1000,)
    return (
        bool(benchmark)
        and not problem.settings.get("instance")
        and "groups" not in problem.settings  # the published algorithms had to find them
        and problem.settings["dimension"] in dimensions
    )


def _compare(analysis: Analysis, suite: str, rows: pd.DataFrame) -> Comparison:
    problems = list(rows["problem"].unique())
    quoted = rows[~rows["doubtful"]].pivot(index="problem", columns="algorithm", values="mean")
    quoted = quoted.reindex(index=problems, columns=rows["algorithm"].unique())
    ours = pd.DataFrame(np.nan, index=problems, columns=analysis.algorithms)
    for (problem, algorithm), runs in analysis.runs.items():
        if problem in problems:
            # Only the mean of a published result can count as 0, so ours gets no more than that.
            ours.loc[problem, algorithm] = describe(runs.measured).mean
    ours, quoted = (
        pd.DataFrame(zero_below(means.to_numpy(), analysis.equal_below), means.index, means.columns)
        for means in (ours.dropna(axis="columns", how="all"), quoted)
    )
    # Quoted means have three digits, so a later digit of ours can decide nothing.
    return Comparison(suite, rows, ours.map(lambda mean: float(f"{mean:.2e}")), quoted)


def published_tables(comparison: Comparison, equal_below: float | None) -> list[Table]:
    zero_note = f" Means below {equal_below:g} count as 0." if equal_below else ""
    return [
        _records_table(comparison, zero_note),
        _standing_table(comparison, zero_note),
        _quoted_table(comparison),
    ]


def _records_table(comparison: Comparison, zero_note: str) -> Table:
    records = comparison.records
    blocks = []
    for name, means in comparison.ours.items():
        rows = [
            [Cell(number(mean), bold=mean <= record)] for mean, record in zip(means, records, strict=True)
        ]
        blocks.append(Block("", [name], rows, [f"{(means <= records).sum()} of {means.count()}"]))
    holders = [list(row.index[row == row.min()]) for _, row in comparison.quoted.iterrows()]
    rows = [
        cells(number(record), names[0] + f" +{len(names) - 1}" * (len(names) > 1))
        for record, names in zip(records, holders, strict=True)
    ]
    blocks.append(Block("Best published (quoted)", ["Mean", "By"], rows, [""], prose=True))
    note = (
        "Bold: at or below the best published mean that is not doubtful, in the three digits shown. +n: n "
        f"more algorithms share that mean.{zero_note} {_QUOTED}"
    )
    title = f"{comparison.suite.upper()}: mean error beside the best published mean"
    return Table(f"{comparison.suite}-best", title, note, _functions(comparison, ["At or below"]), blocks)


def _standing_table(comparison: Comparison, zero_note: str) -> Table:
    blocks = []
    for name in comparison.ours:
        mean_ranks = comparison.standing(name)["mean_rank"]
        blocks.append(
            Block("", [name], [[Cell(decimal(rank), rank == mean_ranks.min())] for rank in mean_ranks])
        )
    entrants = ["The column's algorithm", *(f"{name} (quoted)" for name in comparison.quoted)]
    note = (
        "Each column ranks one algorithm of this study with the published ones, by mean error. A doubtful "
        f"mean is left out of its function's ranking.{zero_note} {_QUOTED}"
    )
    title = f"{comparison.suite.upper()}: mean rank among published algorithms"
    return Table(f"{comparison.suite}-ranks", title, note, row_names("Ranked", entrants), blocks)


def _quoted_table(comparison: Comparison) -> Table:
    sources = list(comparison.rows["source"].unique())
    blocks, remarks = [], []
    for name, rows in comparison.rows.groupby("algorithm", sort=False):
        means = {row.problem: "?" * row.doubtful + number(row.mean) for row in rows.itertuples()}
        references = ", ".join(str(sources.index(source) + 1) for source in rows["source"].unique())
        lines = [cells(means.get(problem, NOTHING)) for problem in comparison.quoted.index]
        blocks.append(Block(name, [f"[{references}]"], lines))
        for remark, noted in rows[rows["note"] != ""].groupby("note"):
            where = f" on {listed(noted['problem'])}" if noted["doubtful"].any() else ""
            remarks.append(f"{name}{where}: {remark}.")
    cited = [f"[{index}] {source}." for index, source in enumerate(sources, start=1)]
    doubt = ["? marks a doubtful mean."] if comparison.rows["doubtful"].any() else []
    title = f"{comparison.suite.upper()}: published mean errors at 3,000,000 evaluations (quoted)"
    note = " ".join([*cited, *doubt, *remarks])
    return Table(f"{comparison.suite}-quoted", title, note, _functions(comparison, []), blocks)


def _functions(comparison: Comparison, footer: list[str]) -> Block:
    official = comparison.rows.drop_duplicates("problem")[["problem", "benchmark"]]
    if official["problem"].equals(official["benchmark"]):
        return row_names("Problem", official["problem"], footer)
    rows = [[problem, benchmark.split("/")[1].upper()] for problem, benchmark in official.to_numpy()]
    return words(["Problem", comparison.suite.upper()], rows, footer)


def published_sentence(comparison: Comparison) -> str:
    """How the control stands. The tables have the others."""
    name = comparison.ours.columns[0]
    standing = comparison.standing(name)
    ours, quoted = standing.iloc[0], standing.iloc[1:].dropna()
    leader = quoted.loc[quoted["mean_rank"].idxmin()]
    functions = counted(ours["functions"], f"{comparison.suite.upper()} function")
    return (
        f"{name} is at or below the best published mean on {ours['at_or_below_best']} of {functions}"
        f"{', with doubtful means left out' if comparison.rows['doubtful'].any() else ''}. "
        f"Ranked with {len(quoted)} quoted algorithms, its mean rank is {ours['mean_rank']:.2f} and the "
        f"best of theirs {leader['mean_rank']:.2f} ({leader['entrant']})."
    )
