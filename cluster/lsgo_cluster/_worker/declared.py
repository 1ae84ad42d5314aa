"""Reading one evaluation of a program, by what its spec declares under `outputs` and `fail_on`."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsgo_cluster._worker import printed
from lsgo_cluster._worker.build import judge_of
from lsgo_cluster._worker.printed import UNNAMED, NoValue, Undeclared, lines_of

# For each meaning, the commas that have it, and what stands for them in plain numbers.
COMMAS = {"decimal": (r",(?=\d)", "."), "thousands": (r",(?=\d)", ""), "separator": (",", " ")}

_FAILURE = re.compile(r"\b(?:failed|error|not available)\b", re.IGNORECASE)
# A terminal's escape sequences, in the three forms of ECMA-48, and single characters that show nothing.
_UNSEEN = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|[]P_^][^\a\x1b\n]*(?:\a|\x1b\\)|[ -/]*[0-~])|[\0\a\x0e\x0f\x1a\ufeff]"
)


def text_of(path: Path, most: float = math.inf) -> str:
    """The whole lines in the file's last `most` bytes, as a terminal would show them."""
    with path.open("rb") as file:
        start = file.seek(int(max(0, path.stat().st_size - most)))
        text = _UNSEEN.sub("", file.read().removeprefix(b"\xff\xfe").decode(errors="replace"))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.partition("\n")[2] if start else text


@dataclass(frozen=True)
class Output:
    """One that is declared. Its fields are the keys of the spec."""

    name: str
    take: str = ""  # first, last or all. The last is also taken if the spec does not say.
    pattern: str = ""
    file: str = ""
    count: int = 0  # how many times it must be found, if the spec says
    comma: str = ""

    def source(self, stdout: str) -> str:
        """The text in which it stands."""
        if not self.file:
            return stdout
        return text_of(Path(self.file)) if Path(self.file).is_file() else ""

    def findings(self, source: str) -> list[tuple[str, ...]]:
        """For each time that it is printed, its text, or the text of each of its pattern's groups."""
        if self.pattern:
            return [each.groups("") or (each[0],) for each in re.finditer(self.pattern, source, re.MULTILINE)]
        texts = printed.named_texts(lines_of(source), [self.name]).get(self.name, [])
        if self.file and not texts:
            with suppress(ValueError, TypeError, KeyError):
                return [(json.dumps(json.loads(source)[self.name]).strip('"'),)]
            if printed.numbers_in(source):
                return [(source,)]
        return [(text,) for text in texts]

    def value(self, findings: list[tuple[str, ...]]) -> Any:
        if self.take != "all":
            findings = [findings[0 if self.take == "first" else -1]]
        texts = [self._plain(text) for finding in findings for text in finding]
        values = [printed.value_of(self.name, text) for text in texts]
        return np.hstack(values).tolist() if self.take == "all" or len(values) > 1 else values[0]

    def _plain(self, text: str) -> str:
        if self.comma:
            comma, replacement = COMMAS[self.comma]
            written, text = text, re.sub(comma, replacement, text)
            if re.search(r"\.\d*\.", text):
                raise Undeclared(
                    f'printed "{self.name} = {written[:60]}", whose comma cannot be {self.comma}'
                )
        return " ".join(text.split())

    def sign_of_a_gap(self, found: int, source: str, stderr: str) -> str:
        """Why one of its values seems to be missing, as when a corner's measurement has failed, or nothing.

        With no `count`, the sign is a line that names the output and speaks of a failure.
        """
        if self.count:
            return f"it is there only {found} of {self.count} times" if found < self.count else ""
        if self.take != "all":
            return ""
        first = re.search(self.pattern, source, re.MULTILINE)
        labels = re.findall(rf"^\s*({printed.NAME})", first[0]) if first else []  # a pattern's name for it
        names = "|".join(map(re.escape, [self.name, *labels]))
        for line in filter(_FAILURE.search, lines_of(f"{source}\n{stderr}")):
            rest, mentions = re.subn(rf"(?i)(?<!\w)(?:{names})(?!\w|\s*[=:]\s*[-+.]?\d)", "", line)
            if mentions and _FAILURE.search(rest):
                return f'the program printed "{line[:100]}"'
        return ""


class Reader:
    """From what a program has printed and written, to its value or its outputs."""

    def __init__(self, settings: dict[str, Any]) -> None:
        judge = judge_of(settings)
        self._goal = judge and judge.goal
        self._needed = judge.needed if judge else [UNNAMED]
        self.declared = {name: Output(name, **keys) for name, keys in settings.get("outputs", {}).items()}
        self.fail_on = settings.get("fail_on", [])
        self._remarks: list[str] = []  # on the last reading
        # Of a long output, only so many bytes at the end are read. Named outputs may stand anywhere in it.
        self._most: float = 64 << 20 if judge else 1 << 20
        if self.declared or self.fail_on:
            self._most = math.inf

    def refuse_failures(self, *streams: Path) -> None:
        for text in map(text_of, streams if self.fail_on else ()):
            for pattern in self.fail_on:
                if found := re.search(pattern, text, re.MULTILINE):
                    start = text.rfind("\n", 0, found.end() - 1) + 1
                    line = text[start:].partition("\n")[0].strip()
                    raise NoValue(f'printed "{line[:150]}", which fail_on matches')

    def read(self, stdout: Path, stderr: Path) -> Any:
        self._remarks.clear()
        text = text_of(stdout, self._most)
        errors = text_of(stderr) if self.declared else ""
        declared = {name: self._value(output, text, errors) for name, output in self.declared.items()}
        lines = lines_of(text)
        if not self._goal:
            return declared[UNNAMED] if declared else printed.read_value(lines)
        goal, output = self._goal.name or UNNAMED, self._goal.output
        if goal == output:
            return printed.read_outputs(lines, self._needed, declared)
        with suppress(NoValue):  # it may print max(power) itself
            return printed.read_outputs(lines, [goal, *self._needed[1:]], declared)
        times = len(printed.named_texts(lines, [output]).get(output, []))
        if times > 1 and output not in declared and not printed.json_object(lines):
            raise Undeclared(f"is unclear about {goal}, since {_repeats(output, times)}".rstrip("."))
        return printed.read_outputs(lines, self._needed, declared)

    def _value(self, output: Output, stdout: str, stderr: str) -> Any:
        """None if it is not there, and NaN if only a part of it is."""
        name = output.name
        source = output.source(stdout)
        findings = output.findings(source)
        if not findings:
            why = f'gave no "{name}" in {output.file or "its standard output"}, where outputs declares it'
            if name == self._needed[0]:
                raise NoValue(why)
            self._remarks.append(f"the program {why}.")
            return None
        if 0 < output.count < len(findings):
            raise Undeclared(f'gave "{name}" {len(findings):,} times, where its count is {output.count:,}')
        if sign := output.sign_of_a_gap(len(findings), source, stderr):
            self._remarks.append(f"{name} has no value, since {sign}.")
            return math.nan
        if not output.take:
            self._remark_on_repeats(name, len(findings))
        try:
            return output.value(findings)
        except NoValue as why:
            if name in self._needed:
                raise
            self._remarks.append(f"the program {why}.")
            return None

    def remarks(self, stdout: Path) -> list[str]:
        """For `lsgo try`: what the last reading has passed over."""
        lines = lines_of(text_of(stdout, self._most)) if self._goal else []
        for name, texts in printed.named_texts(lines, [*self._needed, *self.declared]).items():
            if name not in self.declared:
                self._remark_on_repeats(name, len(texts))
        return self._remarks

    def _remark_on_repeats(self, name: str, times: int) -> None:
        if times > 1:
            self._remarks.append(_repeats(name, times))


def _repeats(name: str, times: int) -> str:
    return (
        f"{name} is printed {times:,} times, and only the last counts. To take all, write "
        f'outputs: {{"{name}": {{take: all, count: {times}}}}}. For the last, write take: last.'
    )
