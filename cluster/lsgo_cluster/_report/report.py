"""What every section is given: the frame, views of it, and the user's options."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lsgo_cluster._report.drawing.style import Look, looks
from lsgo_cluster._report.frame.earlier_budget import Cut
from lsgo_cluster._report.frame.rows import having, in_order
from lsgo_cluster._report.frame.selection import with_control_first
from lsgo_cluster._report.options import Options
from lsgo_cluster._report.summary import summarised
from lsgo_cluster._store import Location, Results
from lsgo_cluster._study import Entry
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._words import listed

MOST_DESIGNS = 6


@dataclass(frozen=True)
class Report:
    name: str
    rows: pd.DataFrame  # the frame, whose columns frame/__init__.py lists
    budget: Budget
    time_limit: float | None
    cut: Cut | None  # set if `budget` is an earlier one than the runs had
    options: Options
    folders: dict[Location, Results]  # as they were read

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """Each problem as the spec has it, by its name."""
        return dict(zip(self.rows["problem"], self.rows["problem_entry"], strict=True))

    @cached_property
    def problems(self) -> list[str]:
        return list(self.entries)

    @cached_property
    def specified(self) -> list[str]:
        """The algorithms in the order of the spec."""
        return list(having(self.rows, kind="optimization")["algorithm"].unique())

    @cached_property
    def algorithms(self) -> list[str]:
        """The control, and then its rivals. A grouping experiment alone has none."""
        return with_control_first(self.specified, self.options.control)

    @cached_property
    def looks(self) -> dict[str, Look]:
        """Each algorithm's colour and marker, which do not change with the control."""
        specified = looks(self.specified)
        return {name: specified[name] for name in self.algorithms}

    @property
    def control(self) -> str:
        return self.algorithms[0] if self.algorithms else "none"

    @property
    def rivals(self) -> list[str]:
        return self.algorithms[1:]

    @cached_property
    def planned(self) -> pd.DataFrame:
        """The algorithms' rows in every state, by problem, then with the control first, and then by run."""
        return self.ordered(having(self.rows, kind="optimization"), "problem")

    def ordered(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """With the rows of each value of that column together, and among those the control first."""
        return in_order(in_order(rows, "algorithm", self.algorithms), column, rows[column].unique())

    @cached_property
    def results(self) -> pd.DataFrame:
        """Those with a result: finished trials, imported runs and quoted means."""
        return having(self.planned, state="finished").astype({"run": int, "evaluations": int, "budget": int})

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The results of single runs."""
        return self.results[self.results["origin"] != "quoted"]

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The runs that were made here, and so have traces."""
        return having(self.results, origin="trial")

    @cached_property
    def groupings(self) -> pd.DataFrame:
        """The rows of the grouping experiment in every state, by problem."""
        return having(self.rows, kind="grouping")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Indexed by problem and algorithm, for every pair. Besides those of summary.csv, its columns are:

        sign, has_minimum, has_limits   as in the frame
        tied_mean   the mean score of the feasible runs, equal to any other that only rounding parts from it
        standing    what is ranked across problems: the place on its problem, by feasibility and `tied_mean`
        """
        return summarised(self.planned, self.control, self.options.alpha)

    def by_problem(self, column: pd.Series) -> pd.DataFrame:
        """A column of the summary as a table of problems by algorithms."""
        return column.unstack().reindex(index=self.problems, columns=self.algorithms)

    @cached_property
    def standings(self) -> pd.DataFrame:
        """Problems by algorithms, with NaN where there is no result."""
        return self.by_problem(self.summary["standing"])

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The standings of the algorithms that have results, on the problems on which they all have."""
        return self.standings.dropna(axis="columns", how="all").dropna()

    @cached_property
    def limited(self) -> list[str]:
        """The problems with results that have limits."""
        return list(self.results.loc[self.results["has_limits"], "problem"].unique())

    @cached_property
    def without_minimum(self) -> list[str]:
        """The problems with results whose minimum is not known."""
        return list(self.results.loc[~self.results["has_minimum"], "problem"].unique())

    @cached_property
    def quoted(self) -> list[str]:
        """The algorithms whose results are a paper's means."""
        return list(having(self.results, origin="quoted")["algorithm"].unique())

    @property
    def is_single(self) -> bool:
        """Whether the study has one algorithm, with one run on each problem."""
        return len(self.planned) == len(self.problems) and len(self.algorithms) == 1

    @cached_property
    def is_all_designs(self) -> bool:
        """Whether the section on the best designs shows every run, so that statistics would add nothing."""
        if not self.is_single or self.cut or len(self.groupings) or len(self.problems) > MOST_DESIGNS:
            return False
        values = self.trials["direction"] * self.trials["best_value"]
        is_own = all("code" in entry.settings for entry in self.entries.values())
        return is_own and all(values < float("inf"))

    @property
    def damaged(self) -> list[str]:
        """The stored files that could not be read."""
        return [file for results in self.folders.values() for file in results.damaged]

    @property
    def budget_in_words(self) -> str:
        return f"at most {self.budget}" if self.cut and not self.cut.is_exact else str(self.budget)


def score_name(results: pd.DataFrame) -> str:
    """What the scores of these rows are called."""
    if results["has_minimum"].all():
        return "error"
    return "error or value" if results["has_minimum"].any() else "value"


def direction_note(results: pd.DataFrame) -> str:
    """A sentence for a note or a caption, or no text if lower is better in all these rows."""
    maximised = results.loc[results["sign"] < 0, "problem"].unique()
    return f"Higher is better on {listed(maximised)}." if len(maximised) else ""
