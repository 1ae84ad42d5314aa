"""A study's means among the published ones."""

import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def compared(reported):
    def make(means, budget=3_000_000, equal_below=None, **changes):
        problems = {name: {"benchmark": name, "dimension": 1000, "instance": 0} | changes for name in means}
        values = {name: {"mine": [mean]} for name, mean in means.items()}
        return reported(values, {"equal_below": equal_below}, problems=problems, budget=budget)

    return make


def standing(written):
    """Our records and our mean rank."""
    return written.csv("published_ranks").loc[0, ["at_or_below_best", "mean_rank"]].tolist()


def test_every_published_mean_has_a_source_and_every_doubt_a_reason():
    [file] = (ROOT / "cluster").rglob("published.csv")
    rows = pd.read_csv(file, keep_default_na=False)
    assert (rows["source"] != "").all()
    assert not rows.duplicated(["benchmark", "algorithm"]).any()
    assert rows["doubtful"].equals(rows["note"].str.startswith("doubtful"))


@pytest.mark.parametrize(("suite", "functions", "records"), [("cec2010", 20, 9), ("cec2013", 15, 4)])
def test_the_best_published_algorithm_holds_the_known_number_of_records(compared, suite, functions, records):
    written = compared({f"{suite}/f{n}": 1e30 for n in range(1, functions + 1)}, equal_below=1e-8)
    ranks = written.csv("published_ranks")
    assert ranks["at_or_below_best"].max() == records
    assert ranks.loc[0, ["entrant", "functions", "at_or_below_best"]].tolist() == ["mine", functions, 0]


def test_a_doubtful_mean_is_shown_but_sets_no_record(compared):
    written = compared({"cec2013/f6": 2e5})  # MOS's 1.48e5 and DECC-G's 4.85e4 are doubtful
    assert standing(written) == [1, 1]
    quoted = dict(zip(written.heads["cec2013-quoted"][0], written.tables["cec2013-quoted"][0], strict=True))
    assert quoted["MOS"] == "?1.48e+05"
    assert "LaTorre, Muelas, Pena, CEC 2013" in written.notes["cec2013-quoted"]
    assert "doubtful" in written.findings[-1]


@pytest.mark.parametrize(
    ("mean", "records", "rank"), [(19.9, 1, 1), (19.99, 1, 2.5), (20.01, 1, 2.5), (20.1, 0, 5)]
)
def test_means_are_compared_in_the_three_digits_that_are_quoted(compared, mean, records, rank):
    # Three algorithms have 2.00e+01, and two 2.01e+01.
    assert standing(compared({"cec2013/f3": mean})) == [records, rank]


@pytest.mark.parametrize("suite", ["cec2010", "cec2013"])
def test_the_manual_quotes_the_records_of_the_published_table(compared, suite):
    page = (ROOT / "benchmarks" / "auto.md").read_text(encoding="utf-8")
    section = page.split(f"### {suite.upper()}")[1].split("\n#")[0]
    rows = re.findall(r"^\| F(\d+) \| (\**)([^* ]+)\** \| \S+ \| (\S+) \|", section, re.MULTILINE)
    written = compared({f"{suite}/f{n}": float(mean) for n, _, mean, _ in rows}, equal_below=1e-8)
    for (_, bold, mean, record), shown in zip(rows, written.tables[f"{suite}-best"], strict=True):
        assert float(record) == float(shown[2])
        assert bool(bold) == (float(mean) <= float(record))
    records, mean_rank = standing(written)
    assert f"| {records:.0f} of {len(rows)} |" in page
    assert f"| {mean_rank:.2f} |" in page


@pytest.mark.parametrize(("equal_below", "records"), [(None, 0), (1e-8, 1)])
def test_small_errors_equal_a_published_zero_only_on_request(compared, equal_below, records):
    assert standing(compared({"cec2010/f11": 1e-10}, equal_below=equal_below))[0] == records


@pytest.mark.parametrize(
    "change", [{"budget": 600_000}, {"instance": 1}, {"dimension": 2000}, {"groups": [[0, 1]]}]
)
def test_nothing_is_quoted_for_another_experiment(compared, change):
    assert not compared({"cec2010/f1": 1.0}, **change).has("published.csv")
