"""The `checkpoint` of `minimize`: a journal in a file, with the best point in a text file beside it."""

import hashlib
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lsgo._door.journal import MAGIC, Journal, encode_block, read_journal
from lsgo._errors import InputError
from lsgo._files import write_whole
from lsgo._fingerprint import Fingerprint, digest
from lsgo._run.run import Run

_REPEATS = 5  # evaluations of one point that show how noisy an objective is
_OTHER = {
    "objective": "another objective, or other code for it",
    "bounds": "other bounds",
    "args": "other args",
    "design": "other variables, or another goal",
}


class Checkpoint:
    """`args` are the objective's."""

    def __init__(self, path: Any, args: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.", "checkpoint")
        self._path = Path(path).expanduser().absolute()  # the objective may change the working folder
        self._best_path = self._path.with_name(f"{self._path.name}.best.txt")
        self._content, self._args, self._blocks = self._read(), args, 0
        past = read_journal(self._content)
        if past.is_damaged:
            warnings.warn(f"Part of {self._path} is damaged. Those points are evaluated again.", stacklevel=4)
        self._notes = past.notes if "identity" in past.notes else {}

    @property
    def seed(self) -> int | None:
        """That of the recorded run, for a call that gives none."""
        seed = self._notes.get("identity", {}).get("seed")
        return seed if isinstance(seed, int) else None

    def open(self, run: Run) -> Journal:
        """The journal, once it is clear that it is this run's."""
        plan, problem = run.plan, run.plan.problem
        found = Fingerprint.of(vars(problem)["_terms"] if run.is_compiled else problem._cost)
        identity = {
            "objective": found.data if run.is_compiled else self._objective_label(found),
            "bounds": hashlib.sha256(problem.lower.tobytes() + problem.upper.tobytes()).hexdigest()[:16],
            "algorithm": run.algorithm_name,
            "seed": plan.seed_label,
            "args": Fingerprint.of(self._args).data,
        }
        if problem._is_design:
            described = [(each.name, each.kind, each.is_log, each.items) for each in problem._variables.each]
            identity["design"] = Fingerprint.of([described, problem._goal.kind, problem._goal.name]).data
        recorded = self._notes.get("identity", identity)
        for key in recorded | identity:
            if identity.get(key) != (was := recorded.get(key)):
                raise self._refusal(f"was made with {_OTHER.get(key, f'another {key} ({was})')}")
        journal = Journal(self._content if self._notes else b"", identity)
        rule = ["skip" if plan.skip else "raise", float(plan.timeout or 0)]
        if journal.past.causes and self._notes["failure_rule"] != rule:
            raise self._refusal("records evaluations that failed under another timeout or on_error")
        if self._notes and not (run.is_compiled or plan.evaluator):
            self._check_objective(found, run)
        journal.notes |= {
            "code": found.code,
            "data": found.data,
            "libraries": found.libraries,
            "failure_rule": rule,
        }
        return journal

    def write(self, run: Run, block: bytes) -> None:
        if not block:
            return
        count, *_, value, point = run.so_far()
        self._blocks += 1
        if point is not None and math.isfinite(value) and self._blocks.bit_count() == 1:  # a point is large
            samples = run.samples()
            block += encode_block(
                samples | {"poor": self._notes.get("poor") or samples["poor"]}, [], b"", b""
            )
        with self._path.open("ab") as file:
            file.write(block)
            file.flush()
            os.fsync(file.fileno())
        if point is not None:
            lines = [
                f"# The value is {value!r}, after {count} evaluations.",
                *(f"{x:.17g}" for x in point),
                "",
            ]
            with suppress(PermissionError):  # on Windows, while somebody reads it
                write_whole(self._best_path, "\n".join(lines).encode())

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

    def _objective_label(self, found: Fingerprint) -> str:
        """It enters the digest of every point, so a file keeps the label that it was begun with."""
        recorded = self._notes.get("identity", {}).get("objective")
        if "code" in self._notes:
            return recorded if self._notes["code"] == found.code else found.code
        # Files with no such note label the code in any order, and leave out folders with this in their name.
        seen = {text for _, file, text in found.functions if "-packages" not in file}
        return recorded if recorded == digest(sorted(seen)) else found.code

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
        recorded, found = np.atleast_1d(recorded), run.evaluate_again(point, 1)
        if len(found[0]) == len(recorded) and np.allclose(found[0], recorded, 1e-13, 0, equal_nan=True):
            return
        found = [each for each in found + run.evaluate_again(point, _REPEATS - 1) if not math.isnan(each[0])]
        if not found:
            raise InputError(
                f"the objective fails at a point where it worked when {self._path} was written. The file is "
                "left as it is. Mend the cause, and run again.",
                "checkpoint",
            )
        if any(len(each) != len(recorded) for each in found):
            raise self._refusal("records other outputs for the limits than this objective gives")
        with np.errstate(invalid="ignore"):
            is_off = ~(np.abs(found[0] - recorded) <= 10 * np.ptp(found, axis=0))
        if (is_off := is_off & ~np.isclose(found[0], recorded, 1e-13, 0, equal_nan=True)).any():
            was, now = float(recorded[is_off.argmax()]), found[0][is_off.argmax()]
            raise self._refusal(f"records {was!r} for a point where this objective gives {now!r}")

    def _refusal(self, reason: str) -> InputError:
        mend = "It is left as it is. Undo the change, or name another file."
        if self._best_path.exists():
            mend += f" Its best point, in {self._best_path.name}, can serve as x0."
        return InputError(f"the checkpoint {self._path} {reason}. {mend}", "checkpoint")
