"""What runs cost in time, and how their errors grow with the number of variables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.figure import Picture, Sheet, export, legend_entry, looks, sheets
from lsgo_cluster._report.result_tables import direction_note, infinity_name, score_name
from lsgo_cluster._report.scale import Scale
from lsgo_cluster._report.statistics import describe, quantile
from lsgo_cluster._report.table import NOTHING, Block, Table, cells, row_names
from lsgo_cluster._study import Entry
from lsgo_cluster._words import listed

_QUARTILES = {"first_quartile": 0.25, "median": 0.5, "third_quartile": 0.75}
_TICK_GAP = 0.19  # of the axis, which the label of a dimension needs


def run_times(analysis: Analysis) -> pd.DataFrame:
    """Imported runs have no time, and neither have those that an earlier budget cut off."""
    rows = []
    for (problem, algorithm), runs in analysis.runs.items():
        if runs.trials["seconds"].notna().all():
            seconds = describe(runs.trials["seconds"])
            rows.append((problem, algorithm, len(runs), seconds.mean, seconds.std))
    return pd.DataFrame(rows, columns=["problem", "algorithm", "runs", "mean_seconds", "std_seconds"])


def time_table(analysis: Analysis) -> Table | None:
    times = run_times(analysis)
    if times.empty:
        return None
    problems = list(times["problem"].unique())
    blocks = []
    for name in (name for name in analysis.algorithms if name in set(times["algorithm"])):
        own = times[times["algorithm"] == name].set_index("problem").reindex(problems)
        rows = [cells(_seconds(row.mean_seconds), _seconds(row.std_seconds)) for row in own.itertuples()]
        blocks.append(Block(name, ["Mean", "Std"], rows, [_seconds(own["mean_seconds"].sum(skipna=False))]))
    processors = sorted(set(analysis.data.trials["cpu"]))
    note = (
        "The elapsed time of a whole run, with its grouping and its evaluations. It is the CPU time if the "
        f"run had one worker and a core to itself. Measured on {listed(processors)}."
    )
    if len(processors) > 1:
        note += " Times from different processors cannot be compared."
    stub = row_names("Problem", problems, ["Sum of means"])
    return Table("time", "Time of a run, in seconds", note, stub, blocks)


def _seconds(value: float | None) -> str:
    if value is None or np.isnan(value):
        return NOTHING
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def _families(analysis: Analysis) -> dict[str, dict[int, list[str]]]:
    """For each function that has results in several dimensions, its problems in each."""
    families: dict[str, dict[int, list[str]]] = {}
    for entry in analysis.data.study.problems:
        if entry.name in analysis.problems_with_runs:
            by_dimension = families.setdefault(_function_name(entry), {})
            by_dimension.setdefault(entry.settings["dimension"], []).append(entry.name)
    return {name: dict(sorted(family.items())) for name, family in families.items() if len(family) > 1}


def _function_name(problem: Entry) -> str:
    """Without the dimension and the instance, as in "bbob/f1 d20 i2" or "sphere-20"."""
    return re.sub(rf"[ _-][dD]?{problem.settings['dimension']}( i\d+)?$", "", problem.name)


def scores_by_dimension(analysis: Analysis) -> pd.DataFrame:
    """The quartiles of the final scores. The runs on a function's instances count together."""
    rows = []
    for function, family in _families(analysis).items():
        for algorithm in analysis.algorithms:
            for dimension, problems in family.items():
                samples = [runs for p in problems if (runs := analysis.runs.get((p, algorithm)))]
                if samples:
                    scores = np.concatenate([runs.shown(runs.final) for runs in samples])
                    quartiles = [float(quantile(scores, share)) for share in _QUARTILES.values()]
                    rows.append((function, algorithm, dimension, len(scores), *quartiles))
    return pd.DataFrame(rows, columns=["function", "algorithm", "dimension", "runs", *_QUARTILES])


def dimension_pictures(analysis: Analysis) -> list[Picture]:
    families, scores = _families(analysis), scores_by_dimension(analysis)
    caption = (
        f"After {analysis.data.budget_in_words}. Points are medians over the runs and instances, and bars "
        "reach from the first to the third quartile."
    )
    pictures = []
    for name, functions in sheets("dimension", list(families)):
        problems = [problem for one in functions for same in families[one].values() for problem in same]
        score = f"Final {score_name(analysis, problems)}"
        figure = _draw(analysis, scores[scores["function"].isin(functions)], functions, score)
        pictures.append(
            export(figure, name, f"{score} against dimension", caption + direction_note(analysis, problems))
        )
    return pictures


def _draw(analysis: Analysis, scores: pd.DataFrame, functions: Sequence[str], y_name: str) -> Figure:
    look, sheet = looks(analysis.algorithms_as_specified), Sheet(functions)
    families = _families(analysis)
    for panel, function in zip(sheet.panels, functions, strict=True):
        own = scores[scores["function"] == function]
        problems = [problem for same in families[function].values() for problem in same]
        scale = Scale(own[list(_QUARTILES)].to_numpy().ravel(), infinity_name(analysis, problems))
        for name, line in own.groupby("algorithm", sort=False):
            x, (low, median, high) = np.log10(line["dimension"]), scale(line[list(_QUARTILES)].to_numpy().T)
            panel.vlines(x, low, high, color=look[name].colour, linewidth=0.8, alpha=0.6)
            panel.plot(x, median, color=look[name].colour, marker=look[name].marker, markersize=3.5, lw=1)
        scale.apply(panel)
        ticks = _spaced(sorted(set(own["dimension"])))
        panel.set_xticks(np.log10(ticks), map(str, ticks))
        panel.margins(x=0.08)
    shown = [name for name in analysis.algorithms if name in set(scores["algorithm"])]
    return sheet.finish([legend_entry(name, look[name]) for name in shown], "Dimension", y_name)


def _spaced(dimensions: list[int]) -> list[int]:
    """Those whose labels do not touch on a logarithmic axis."""
    least_ratio = (dimensions[-1] / dimensions[0]) ** _TICK_GAP
    ticks = [dimensions[-1]]
    for dimension in reversed(dimensions):
        if ticks[-1] / dimension >= least_ratio:
            ticks.append(dimension)
    return ticks
