"""The `checkpoint` of `minimize`: a journal in a file, with the best point in a text file beside it."""

import hashlib
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lsgo._arrays import Flags, Floats
from lsgo._door.assessments import KNOWN_BEFORE
from lsgo._door.blocks import MAGIC, Draft, Past
from lsgo._door.journal import Journal
from lsgo._door.sources import Managed
from lsgo._errors import InputError
from lsgo._files import write_whole
from lsgo._fingerprint import Fingerprint, digest
from lsgo._problems.outputs import Outputs
from lsgo._run.run import Run

_REPEATS = 5  # evaluations of one point that show how noisy an objective is
_OTHER = {
    "objective": "another objective, or other code for it",
    "bounds": "other bounds",
    "args": "other args",
    "design": "other variables, or another goal",
    "known": "other known evaluations, or judged them by other limits",
}


class Checkpoint:
    """`args` are the objective's."""

    def __init__(self, path: Any, args: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.", "checkpoint")
        self._path = Path(path).expanduser().absolute()  # the objective may change the working folder
        self._best_path = self._path.with_name(f"{self._path.name}.best.txt")
        self._identity: dict[str, Any] = {}  # of the recorded run
        self._content = self._read()
        self._args = args
        self._size = len(self._content)  # of the file, unless another run has written to it
        self._blocks = 0  # that this run has written
        past = Past(self._content)
        if past.is_damaged:
            warnings.warn(f"Part of {self._path} is damaged. Those points are evaluated again.", stacklevel=4)
        self._notes = past.notes if "identity" in past.notes else {}
        self._identity = self._notes.get("identity", {})

    @property
    def seed(self) -> int | None:
        """That of the recorded run, for a call that gives none."""
        seed = self._identity.get("seed")
        return seed if isinstance(seed, int) else None

    @property
    def is_stale(self) -> bool:
        return self._path.exists() and self._path.stat().st_size > self._size

    def open(self, run: Run) -> Journal:
        """The journal, once it is clear that it is this run's."""
        plan = run.plan
        problem = run.plan.problem
        found = Fingerprint.of(problem.terms or problem.cost)
        identity = self._identity_of(run, found)
        recorded = self._identity or identity
        for key in recorded | identity:
            if identity.get(key) != recorded.get(key):
                other = _OTHER.get(key, f"another {key} ({recorded.get(key)})")
                raise self._refusal(f"was made with {other}")
        journal = Journal(self._content if self._notes else b"", identity)
        rule = ["skip" if plan.skip else "raise", float(plan.timeout or 0)]
        if journal.past.causes and self._notes["failure_rule"] != rule:
            raise self._refusal("records evaluations that failed under another timeout or on_error")
        if self._notes and not (problem.terms or plan.evaluator):
            self._check_objective(found, run)
        journal.notes.update(code=found.code, data=found.data, libraries=found.libraries, failure_rule=rule)
        return journal

    def write(self, run: Run, block: bytes) -> None:
        """Append a block, and write the best point beside it."""
        if not block:
            return
        count, *_, value, point = run.so_far()
        self._blocks += 1
        if point is not None and math.isfinite(value) and self._blocks.bit_count() == 1:  # a point is large
            block += Draft().encoded(self._samples(run, point, value))
        if run.plan.evaluator and self.is_stale:  # told values cannot be had again, so none may be replaced
            raise self._refusal("has just been written by another Optimizer, so these values are not in it")
        with self._path.open("ab") as file:
            self._size += file.write(block)
            file.flush()
            os.fsync(file.fileno())
        if point is not None:
            text = f"# The value is {value!r}, after {count} evaluations.\n"
            text += "".join(f"{x:.17g}\n" for x in point)
            with suppress(PermissionError):  # on Windows, while somebody reads it
                write_whole(self._best_path, text.encode())

    def diverged(self, number: int) -> InputError:
        return self._refusal(
            f"records another point for evaluation {number + 1:,} than this run asks for, so x0, a limit, "
            "the algorithm's options or code, a smaller budget, the kind of CPU or the release differs"
        )

    def _read(self) -> bytes:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab+") as file:
                file.seek(0)
                content = file.read()
        except OSError as error:
            raise InputError(
                f"the checkpoint {self._path} cannot be used: {error.strerror}.", "checkpoint"
            ) from None
        if MAGIC not in content and not MAGIC.startswith(content.strip(b"\0")):
            raise self._refusal("is some other kind of file")
        return content

    def _identity_of(self, run: Run, found: Fingerprint) -> dict[str, Any]:
        """All that must be the same for a run to resume."""
        problem = run.plan.problem
        identity = {
            "objective": found.data if problem.terms else self._objective_label(found),
            "bounds": hashlib.sha256(problem.lower.tobytes() + problem.upper.tobytes()).hexdigest()[:16],
            "algorithm": run.algorithm_name,
            "seed": run.plan.seed_label,
            "args": Fingerprint.of(self._args).data,
        }
        if problem.judge:
            goal = problem.judge.goal
            described = [(each.name, each.kind, each.is_log, each.items) for each in problem.variables.each]
            identity["design"] = Fingerprint.of([described, goal.kind, goal.name]).data
        if run.known:
            identity["known"] = run.known.digest
        return identity

    def _objective_label(self, found: Fingerprint) -> str:
        """It enters the digest of every point, so a file keeps the label that it was begun with."""
        recorded = self._identity.get("objective", "")
        if "code" in self._notes:
            return recorded if self._notes["code"] == found.code else found.code
        # Files with no such note label the code in any order, and leave out folders with this in their name.
        seen = {text for _, file, text in found.functions if "-packages" not in file}
        return recorded if recorded == digest(sorted(seen)) else found.code

    def _samples(self, run: Run, point: Floats, value: float) -> dict[str, Any]:
        """The best point and a poor one, each with its numbers, for a later run to check its objective by."""
        designs = run.objective.assessments
        outputs = designs.best.assessment.outputs if designs and designs.best else None
        samples = {"poor": self._notes.get("poor")}
        if not (designs and designs.best_number == KNOWN_BEFORE):
            samples["best"] = _sample(run, point, value, outputs)
        if not samples["poor"] and run.source and run.source.poor:
            samples["poor"] = _sample(run, *run.source.poor)
        return samples

    def _check_objective(self, found: Fingerprint, run: Run) -> None:
        """Where the digests leave any doubt, recorded points are evaluated again."""
        has_changed = self._notes.get("data", found.data) != found.data
        if has_changed or found.libraries is None or self._notes.get("libraries") != found.libraries:
            # A change may show only in good points, or only in poor ones, as that of a penalty does.
            for point, recorded in filter(None, map(self._notes.get, ("best", "poor"))):
                self._check_value(point, recorded, run)
        if has_changed:
            warnings.warn(
                f"Data that the objective uses has changed since {self._path} was written. The run carries "
                "on, as a sample of its values still holds. If others may not, name another file.",
                stacklevel=8,
            )

    def _check_value(self, point: list[float], recorded: Any, run: Run) -> None:
        """Refuse recorded numbers that are further off than the objective's noise explains."""
        recorded = np.atleast_1d(recorded)
        [first] = _evaluate_again(run, point, 1)
        if len(first) == len(recorded) and _is_same(first, recorded).all():
            return
        repeats = [first, *_evaluate_again(run, point, _REPEATS - 1)]
        found = [each for each in repeats if not math.isnan(each[0])]
        if not found:
            raise InputError(
                f"the objective fails at a point where it worked when {self._path} was written. The file is "
                "left as it is. Mend the cause, and run again.",
                "checkpoint",
            )
        if any(len(each) != len(recorded) for each in found):
            raise self._refusal("records other outputs for the limits than this objective gives")
        with np.errstate(invalid="ignore"):
            is_noise = np.abs(found[0] - recorded) <= 10 * np.ptp(found, axis=0)
        agrees = is_noise | _is_same(found[0], recorded)
        if not agrees.all():
            at = agrees.argmin()
            was, now = float(recorded[at]), found[0][at]
            raise self._refusal(f"records {was!r} for a point where this objective gives {now!r}")

    def _refusal(self, reason: str) -> InputError:
        mend = "It is left as it is. Undo the change, or name another file."
        if self._best_path.exists():
            mend += f" Its best point, in {self._best_path.name}, can serve as x0."
        if self._identity.get("design"):
            mend += (
                " To keep all that it has paid for, repeat the earlier call, and give its history as known."
            )
        return InputError(f"the checkpoint {self._path} {reason}. {mend}", "checkpoint")


def _sample(run: Run, point: Floats, value: float, outputs: Outputs | None) -> list[list[float]]:
    return [point.tolist(), _numbers(run, value, outputs)]


def _evaluate_again(run: Run, point: list[float], times: int) -> list[list[float]]:
    """The numbers of a sample's point. No budget pays for them."""
    records = Managed(run.evaluator, run.plan.skip).again(point, times)
    pairs = zip(records.values.tolist(), records.outputs or [None] * times, strict=True)
    return [_numbers(run, *pair) for pair in pairs]


def _numbers(run: Run, value: float, outputs: Outputs | None) -> list[float]:
    """The value, and the outputs that limits name."""
    numbers = [value]
    judge = run.plan.problem.judge
    if judge and outputs:
        places = outputs.layout.places
        for name in sorted(places.keys() & {name for limit in judge.limits for name in limit.names}):
            numbers += outputs.numbers[places[name].ravel()].tolist()
    return numbers


def _is_same(found: list[float], recorded: Floats) -> Flags:
    return np.isclose(found, recorded, rtol=1e-13, atol=0, equal_nan=True)
