"""Published means beside ours. They are quoted, so they are counted and ranked but never tested."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources

import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.cells import bold, sentences
from lsgo_cluster._report.frame.rows import PAIR
from lsgo_cluster._report.frame.scores import levelled
from lsgo_cluster._report.parts import Finding, Part, Spreadsheet, Table
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import mean
from lsgo_cluster._study import Entry
from lsgo_cluster._words import counted, listed

_BUDGET = 3_000_000
_NOT_TESTED = "Published means are quoted, not measured here, and enter no test of significance."
_COLUMNS = ["problem", "benchmark", "algorithm", "mean", "quoted", "doubtful", "source", "note"]


@dataclass(frozen=True)
class _Suite:
    """Its tables of means have a row for each of the study's official functions."""

    name: str
    published: pd.DataFrame  # rows of published.csv, with the study's name for each problem
    ours: pd.DataFrame  # NaN where there is no run
    theirs: pd.DataFrame  # NaN where doubtful

    @property
    def records(self) -> pd.Series:
        return self.theirs.min(axis="columns")

    def standing(self, algorithm: str) -> pd.DataFrame:
        """One of ours, in the first row, ranked with the published algorithms and no other of ours."""
        ours = self.ours[algorithm].dropna()
        field = pd.concat([ours, self.theirs.loc[ours.index]], axis="columns")
        return pd.DataFrame(
            {
                "suite": self.name,
                "algorithm": algorithm,
                "entrant": field.columns,
                "quoted": [False] + [True] * len(self.theirs.columns),
                "functions": field.count(),
                "at_or_below_best": field.le(self.records[ours.index], axis="index").sum(),
                "mean_rank": field.rank(axis="columns").mean(),
            }
        )


def published(report: Report) -> Iterator[Part]:
    """Only whole runs that were made here stand beside published ones."""
    suites = [] if report.cut else list(_suites(report))
    if not suites:
        return
    yield Spreadsheet("published", pd.concat(map(_means, suites)))
    standings = [suite.standing(name) for suite in suites for name in suite.ours]
    yield Spreadsheet("published_ranks", pd.concat(standings))
    note = _NOT_TESTED
    if report.options.equal_below:
        note = f"Means below {report.options.equal_below:g} count as 0. {note}"
    for suite in suites:
        yield _finding(suite)
        yield _records_table(suite, note)
        yield _standing_table(suite, note)
        yield _quoted_table(suite)


def _suites(report: Report) -> Iterator[_Suite]:
    trials = report.trials[report.trials["budget"] == _BUDGET]
    entries = filter(_is_official, trials.drop_duplicates("problem")["problem_entry"])
    official = [(entry.name, entry.settings["benchmark"]) for entry in entries]
    names = pd.DataFrame(official, columns=["problem", "benchmark"], dtype=str)
    with resources.files(__package__).joinpath("published.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file, keep_default_na=False, converters={"mean": float})
    table = names.drop_duplicates("benchmark").merge(table)  # a function under two names counts once
    zero_below = report.options.equal_below or float("nan")
    for name, rows in table.groupby(table["benchmark"].str.replace(r"/.*", "", regex=True)):
        problems = rows["problem"].unique()
        # Only the mean of a published result can count as 0, so ours gets no more than that.
        ours = trials.groupby(PAIR)["measured"].agg(mean).unstack()
        ours = ours.reindex(index=problems, columns=report.algorithms).dropna(axis="columns", how="all")
        # Quoted means have three digits, so a later digit of ours can decide nothing.
        ours = ours.map(lambda error: float(f"{levelled(error, zero_below):.2e}"))
        theirs = rows[~rows["doubtful"]].pivot(index="problem", columns="algorithm", values="mean")
        theirs = theirs.reindex(index=problems, columns=rows["algorithm"].unique())
        yield _Suite(name, rows, ours, theirs.apply(levelled, zero_below=zero_below))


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


def _means(suite: _Suite) -> pd.DataFrame:
    ours = suite.ours.reset_index().melt("problem", value_name="mean").dropna()
    ours = ours.merge(suite.published[["problem", "benchmark"]].drop_duplicates())
    ours = ours.assign(quoted=False, doubtful=False, source="this study", note="")
    return pd.concat([ours, suite.published.assign(quoted=True)])[_COLUMNS]


def _finding(suite: _Suite) -> Finding:
    """How the control stands. The tables have the others."""
    standing = suite.standing(suite.ours.columns[0])
    ours, theirs = standing.iloc[0], standing.iloc[1:].dropna()
    leader = theirs.loc[theirs["mean_rank"].idxmin()]
    functions = counted(ours["functions"], f"{suite.name.upper()} function")
    if suite.published["doubtful"].any():
        functions += ", with doubtful means left out"
    return Finding(
        f"{ours['entrant']} is at or below the best published mean on {ours['at_or_below_best']} of "
        f"{functions}. Ranked with {len(theirs)} quoted algorithms, its mean rank is {ours['mean_rank']:.2f} "
        f"and the best of theirs {leader['mean_rank']:.2f} ({leader['entrant']})."
    )


def _records_table(suite: _Suite, note: str) -> Table:
    blocks, counts = {}, {}
    for name, means in suite.ours.items():
        is_record = means <= suite.records
        blocks[name] = bold(means.map(cells.number), is_record).to_frame("Mean")
        counts[name] = f"{is_record.sum()} of {means.count()}"
    best = "Best published (quoted)"
    holders = suite.theirs.apply(_holder, axis="columns")
    blocks[best] = pd.DataFrame({"Mean": suite.records.map(cells.number), "By": holders})
    counts[best] = ""
    note = (
        "Bold: at or below the best published mean that is not doubtful, in the three digits shown. +n: n "
        f"more algorithms share that mean. {note}"
    )
    title = f"{suite.name.upper()}: mean error beside the best published mean"
    footer = pd.DataFrame(counts, ["At or below"])
    return Table(f"{suite.name}-best", title, note, _by_function(suite, blocks), list(blocks), footer, ["By"])


def _holder(means: pd.Series) -> str:
    first, *others = means.index[means == means.min()]
    return f"{first} +{len(others)}" if others else first


def _standing_table(suite: _Suite, note: str) -> Table:
    quoted = [f"{name} (quoted)" for name in suite.theirs]
    entrants = pd.Index(["The column's algorithm", *quoted], name="ranked")
    blocks = {}
    for name in suite.ours:
        ranks = suite.standing(name)["mean_rank"].set_axis(entrants)
        blocks[name] = bold(ranks.map(cells.decimal), ranks == ranks.min()).to_frame("Rank")
    note = (
        "Each column ranks one algorithm of this study with the published ones, by mean error. A doubtful "
        f"mean is left out of its function's ranking. {note}"
    )
    title = f"{suite.name.upper()}: mean rank among published algorithms"
    return Table(f"{suite.name}-ranks", title, note, pd.concat(blocks).swaplevel(), list(blocks))


def _quoted_table(suite: _Suite) -> Table:
    sources = {
        source: f"{number}" for number, source in enumerate(suite.published["source"].unique(), start=1)
    }
    notes = [f"[{number}] {source}." for source, number in sources.items()]
    if suite.published["doubtful"].any():
        notes.append("? marks a doubtful mean.")
    blocks = {}
    for name, rows in suite.published.set_index("problem").groupby("algorithm", sort=False):
        means = rows["mean"].map(cells.number)
        references = ", ".join(rows["source"].map(sources).unique())
        blocks[name] = means.mask(rows["doubtful"], "?" + means).to_frame(f"[{references}]")
        for remark, noted in rows[rows["note"] != ""].groupby("note"):
            where = f" on {listed(noted.index)}" if noted["doubtful"].any() else ""
            notes.append(f"{name}{where}: {remark}.")
    title = f"{suite.name.upper()}: published mean errors at 3,000,000 evaluations (quoted)"
    return Table(f"{suite.name}-quoted", title, sentences(notes), _by_function(suite, blocks), list(blocks))


def _by_function(suite: _Suite, blocks: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The blocks as one table. A problem that the study has renamed gets its official number too."""
    names = {
        row.problem: f"{row.problem} ({row.benchmark.split('/')[1].upper()})"
        for row in suite.published.itertuples()
        if row.problem != row.benchmark
    }
    whole = {
        title: block.reindex(suite.ours.index, fill_value=cells.NOTHING) for title, block in blocks.items()
    }
    return pd.concat(whole).fillna("").rename(index=names, level=1).swaplevel()
