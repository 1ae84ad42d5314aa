import re

import numpy as np
import pytest

from lsgo._runner import Variables
from lsgo_cluster._worker.templates import Template, TemplateError

VARIABLES = Variables.named(
    {
        "r": {"lower": 0, "upper": 1e4},
        "n": {"lower": 1, "upper": 9, "integer": True},
        "w": {"lower": 0, "upper": 9, "size": 3},
        "on": {"choices": [True, False]},
        "kind": {"choices": ["{{r}}", "é"]},
    }
)
BY_NAME = {variable.name: variable for variable in VARIABLES.each}
DESIGN = {"r": 4700.5, "n": 3, "w": np.array([1.0, 2.5, 3.0]), "on": True, "kind": "{{r}}"}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{r}} {{ r:.2e }} {{n:03d}} {{n}} {{on}}", "4700.5 4.70e+03 003 3 true"),
        ("{{w}}|{{w[1]}}|{{w[-1]:.2f}}|{{w:g}}", "1.0 2.5 3.0|2.5|3.00|1 2.5 3"),
        ("{{kind}}", "{{r}}"),
        ('{{{r}}*2} {{1, 2}} {r} {{"{{"}}r}}', "{4700.5*2} {{1, 2}} {r} {{r}}"),
    ],
)
def test_placeholders_are_filled_once(text, filled):
    assert Template(text, BY_NAME).text(DESIGN) == filled


def test_a_number_arrives_whole():
    template = Template("{{r}}", BY_NAME)
    for number in 10 ** np.random.default_rng(1).uniform(-30, 30, 200):
        assert float(template.text({"r": float(number)})) == number


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        *((encoding, "\ufeff* 10 µF") for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")),
        *(("utf-16-le", "* µ"), ("cp1252", "* 10\xa0µF"), ("gbk", "* 电阻的参数"), ("shift_jis", "* ボボ")),
        ("cp1252", "* Rohr Ø"),
    ],
)
def test_all_but_the_placeholders_keeps_its_bytes(encoding, title, end, tmp_path):
    (file := tmp_path / "deck").write_bytes(f"{title}{{{{n}}}}{end}R1 {{{{r}}}}\t {end}\x1a".encode(encoding))
    assert Template.of_file(file, BY_NAME).content(DESIGN) == f"{title}3{end}R1 4700.5\t {end}\x1a".encode(
        encoding
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{kinds}}", 'Did you mean "kind"'),
        ("{{r*2}}", "unknown variable"),
        ("{{r:d}}", "does not suit"),
        ("{{r:%.3f}}", "does not suit"),
        ("{{kind:.2f}}", "does not suit"),
        ("{{r[0]}}", "takes no index"),
        ("{{w[3]}}", "count from 0 to 2"),
        ("{{r:99999999999}}", "too wide"),
        ("{{kind}}", "encoding cannot hold"),
    ],
)
def test_a_bad_placeholder_is_refused_at_its_line(text, message):
    with pytest.raises(TemplateError, match=re.escape(message)) as raised:
        Template(f"{{{{r}}}}\r\n\n{text}", BY_NAME, "ascii")
    assert raised.value.line == 3
