"""What the words in a table's headings and margins mean, and what the user adds where they fall short."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lsgo_cluster._tables.cells import count_up

_ID = "(s|id|no|nr|num|number|name|index|idx)?"
_BEST = "(final|best|last|min|bestsofar)*"
_ROLES = {
    "problem": f"(test|benchmark)?(problem|prob|function|func?|fn|benchmark){_ID}|fid|funktion"
    "|(测试)?函数|问题",
    "algorithm": f"(algorithm|algo|alg|method|optimi[sz]er|solver){_ID}|algorithmus|算法",
    "run": f"(run|trial|rep|repeat|repetition|replicate|execution){_ID}|lauf|运行(次数)?|次数",
    "seed": "(random|rng)?seed",
    "suite": "suite",
    "dimension": "dimensions?|n?dims?|d|维数|维度",
    "instance": "instance|iid",
    "budget": "budget|max(n?fes?|n?fev|(fun)?evals?|evaluations)",
    "evaluations": "(n|num|total|function|func?)?(evaluations|evals?|fes?|fev)|funccount"
    "|milestones?|checkpoints?",
    "summary": ".*(mean|median|average|avg|std(ev|dev)?|deviation)(error|value|fitness|rank)?|ave"
    "|worst(error|value)?|sd|var|variance|max(imum)?|iqr|sum|total|count|rank|pvalue|wtl"
    "|summary|stats|statistics|mittelwert|平均值?|均值|标准差|方差|中位数|最(差|大)值?",
    "least": "best|min(imum)?|最(优|小)值?",  # a run's result, or a summary of several
    "error": f"{_BEST}(error|err|fehler)(value|val)?|误差",
    "value": f"{_BEST}(value|val|fitness|fit|fval|fbest|fmin|fx|f|y|objective|obj|cost)(value|val)?"
    "|适应度值?",
    "result": f"{_BEST}(result|score)s?|indicatorvalue|结果",  # an error or a value
    "aside": "(cpu|run|wall|elapsed)?(time|seconds|secs?)(s|secs?|seconds|ms)?|date|notes?|comments?|时间",
    "unnamed": r"(var|v|x|col|column|unnamed)\d+|row|index|id|no|nr|",  # as MATLAB, R and pandas fill in
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_GENERAL_NAME = re.compile(
    r"((all|my|final|raw)?(results?|data|runs|errors?|output|out|export|table|book|untitled|sheet)"
    r"|tabelle|feuille?|hoja|foglio|planilha|лист|工作表)?\d*"
)


@dataclass(frozen=True)
class Hints:
    """The options of `lsgo import`, whose help describes them."""

    algorithm: str | None = None
    problem: str | None = None
    suite: str | None = None
    dimension: int | None = None
    budget: str | None = None
    column: str | None = None
    values: str | None = None  # "error" or "value"
    runs_in: str | None = None  # "rows" or "columns"
    decimal: str | None = None  # "." or ","
    sheets: Sequence[str] = ()
    where: Mapping[str, str] = field(default_factory=dict)
    rename: Mapping[str, str] = field(default_factory=dict)
    replace: bool = False
    summary: bool = False
    runs: int | None = None


def plain(text: str) -> str:
    """Without case, spaces and punctuation, so that "Best value" is best_value."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def role_of(heading: str) -> str:
    """A key of _ROLES, or "other"."""
    word = plain(heading)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), "other")


def is_summary(label: str) -> bool:
    return role_of(label) in ("summary", "least")


def is_summary_alone(label: str) -> bool:
    """Where names stand, "DE-mean" is one, and "Mean error" is not."""
    return is_summary(label) and not re.fullmatch(r"\w+([-/_]\w+)*[-/_](mean|median|avg|std)", label, re.I)


def is_run(label: str) -> bool:
    return re.fullmatch(r"(run|trial|rep|r|seed|lauf)\d+|第\d+次", plain(label)) is not None


def is_general(name: str) -> bool:
    """Whether a sheet's or a file's name, such as Sheet1, says nothing of what it holds."""
    return _GENERAL_NAME.fullmatch(plain(name)) is not None


def is_counter(heading: str) -> bool:
    """Whether its column says how far a run has come."""
    steps = f"(n|num)?(iter(ation)?|gen(eration)?|step|epoch)({_ID}|count)|迭代.*"
    return role_of(heading) == "evaluations" or re.fullmatch(steps, plain(heading)) is not None


def is_setting(heading: str) -> bool:
    """Whether its numbers describe a run and are no results, as PlatEMO's N and M do."""
    return is_counter(heading) or re.fullmatch("n|m|np|pop(ulation)?(size)?", plain(heading)) is not None


def runs_among(headings: list[str]) -> list[str]:
    """Those that number runs, as "Run 1" and "Run 2" do, or err_1 and err_2. One alone does not count."""
    counted = [
        each for each in headings if re.fullmatch(r"\D+\d+", word := plain(each)) and _is_measure(word)
    ]
    runs = list(filter(is_run, headings)) or counted * are_numbered(counted or [""])
    return runs if len(runs) > 1 else []


def _is_measure(word: str) -> bool:
    return role_of(word.rstrip("0123456789")) in ("error", "value", "result", "least")


def are_numbered(headings: list[str]) -> bool:
    """Whether they are one word with a rising number, as MATLAB names the columns of a matrix."""
    parts = [match for heading in headings if (match := re.fullmatch(r"(\D*)0*(\d+)", plain(heading)))]
    if len(parts) < len(headings) or len({part[1] for part in parts}) > 1:
        return False
    return role_of(headings[0]) == "unnamed" or (len(parts) > 1 and count_up([part[2] for part in parts]))
