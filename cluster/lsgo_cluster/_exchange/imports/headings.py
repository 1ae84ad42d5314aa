"""What the words in a table's headings and margins mean, and what the user adds where they fall short."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

# The roles of the columns that say whose result a row holds.
NAMES = ("problem", "algorithm", "run", "suite")
COUNTS = ("dimension", "instance", "budget", "evaluations")
LABELS = (*NAMES, *COUNTS)
# The roles of the columns of results. A "result" does not say which of the other two it is.
MEASURES = ["error", "value", "result"]
LIMITS = ("violation", "feasible")
SUMMARIES = ("summary", "least")
UNKNOWN = ("other", "unnamed")

_ID = "(s|id|no|nr|num|number|name|index|idx)?"
_BEST = "(final|best|last|min|bestsofar)*"
# A word has the first role that fits it. Problems' names have the role "one problem", and the rest "other".
_ROLES = {
    "one run": r"(run|trial|rep|r|seed|lauf)\d+|第\d+次",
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
    "step": f"(n|num)?(iter(ation)?|gen(eration)?|step|epoch)({_ID}|count)|迭代.*",
    "violation": "(final|total|max|mean)?(constraint)?violations?|maxcv",
    "feasible": "(is)?feasible",
    "summary": ".*(mean|median|average|avg|std(ev|dev)?|deviation)(error|value|fitness|rank)?|ave"
    "|worst(error|value)?|sd|var|variance|max(imum)?|iqr|sum|total|count|rank|pvalue|wtl"
    "|summary|stats|statistics|mittelwert|平均值?|均值|标准差|方差|中位数|最(差|大)值?",
    "least": "best|min(imum)?|最(优|小)值?",  # a run's result, or a summary of several
    "error": f"{_BEST}(error|err|fehler)(value|val)?|误差",
    "value": f"{_BEST}(value|val|fitness|fit|fval|fbest|fmin|fx|f|y|objective|obj|cost)(value|val)?"
    "|适应度值?",
    "result": f"{_BEST}(result|score)s?|indicatorvalue|结果",
    "setting": "n|m|np|pop(ulation)?(size)?",  # as PlatEMO has them
    "aside": "(cpu|run|wall|elapsed)?(time|seconds|secs?)(s|secs?|seconds|ms)?|date|notes?|comments?|时间",
    "unnamed": r"(var|v|x|col|column|unnamed)\d+|row|index|id|no|nr|",  # as MATLAB, R and pandas fill in
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_GENERAL_NAME = re.compile(
    r"((all|my|final|raw)?(results?|data|runs|errors?|output|out|export|table|book|untitled|sheet)"
    r"|tabelle|feuille?|hoja|foglio|planilha|лист|工作表)?\d*"
)

Role = Callable[[str], str]  # `role_of`, for a folder whose problems it knows
Roles = dict[int, str]  # by column


@dataclass(frozen=True)
class Hints:
    """The options of `lsgo import`, whose help describes them."""

    algorithm: str | None
    problem: str | None
    suite: str | None
    dimension: int | None
    budget: str | None
    columns: list[str]
    values: str  # "error", "value" or empty
    runs_in: str  # "rows", "columns" or empty
    checkpoints: float | None  # how many of a run's numbers are: 0 for none, and infinity for all
    decimal: str  # ".", "," or empty
    sheets: list[str]
    where: dict[str, str]
    rename: dict[str, str]
    replace: bool
    summary: bool
    runs: int | None


def plain(text: str) -> str:
    """Without case, spaces and punctuation, so that "Best value" is best_value."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def role_of(text: str) -> str:
    """What a heading or a label means: a key of _ROLES, or "other"."""
    word = plain(text)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), "other")


def ends_like_a_summary(name: str) -> bool:
    """Whether it is such as "DE-mean", which is a name where algorithms' names stand."""
    return bool(re.fullmatch(r"\w+([-/_]\w+)*[-/_](mean|median|avg|std)", name, re.IGNORECASE))


def is_general(name: str) -> bool:
    """Whether a sheet's or a file's name, such as Sheet1, says nothing of what it holds."""
    return bool(_GENERAL_NAME.fullmatch(plain(name)))
