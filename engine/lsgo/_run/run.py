"""One run, put together from one description. `minimize` and a study's trial are both its callers."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lsgo._algorithms.catalog import Algorithm, resolve
from lsgo._algorithms.grouping.grouping import Grouping
from lsgo._algorithms.plugins import grouping_method
from lsgo._arrays import Floats
from lsgo._door.designs import Assessments, DesignObjective
from lsgo._door.history import Columns, History
from lsgo._door.journal import INTERVAL, Diverged, Journal
from lsgo._door.objective import Objective, Stop
from lsgo._door.sources import Direct, Evaluator, InProcess, Managed, Source
from lsgo._problems.outputs import Outputs
from lsgo._run.plan import Plan, open_evaluator
from lsgo._run.result import Result, remarks
from lsgo._workers.records import Records
from lsgo._workers.worker import seed_globals

_FRUITLESS_RESTARTS = 10  # in a row, after which a run on a design has stalled


class SoFar(NamedTuple):
    evaluations: int
    failures: int
    nans: int  # evaluations that did not fail, but gave NaN
    value: float
    point: Floats | None


class Keeper:
    """Follows a run for its caller, and keeps its journal. This one does neither."""

    delay = INTERVAL  # seconds before the journal's first block
    earlier_seconds = 0.0  # that count against the time limit
    may_extend = False  # whether a run that is given more is replayed with the budgets that it had
    watches_each_batch = False

    def open(self, run: "Run") -> Journal | None:
        return None

    def write(self, run: "Run", block: bytes) -> None:
        """A block for the journal, which may be empty."""

    def diverged(self, number: int) -> None:
        """The journal has another point for this evaluation. Raise, or the run goes on with fresh values."""

    def watch(self, run: "Run") -> bool:
        """Called a few hundred times a run. True ends it."""
        return False

    def keep_history(self, run: "Run", columns: Columns) -> None:
        """The next rows. They begin again at 1 if the run is replayed anew."""
        run.history.append(columns)

    def keep_files(self, run: "Run", kept: Any) -> None:
        """What a worker has sent with an evaluation. It comes before the evaluation is counted."""

    def warn(self, sentence: str) -> None:
        """Something that the user should know."""


class Run:
    objective: Objective

    def __init__(self, plan: Plan, keeper: Keeper) -> None:
        self.plan, self._keeper = plan, keeper
        self.seed = None if isinstance(plan.seed, np.random.Generator) else plan.seed
        self.journal: Journal | None = None
        self._rng = np.random.default_rng(plan.seed)
        self._starts = plan.checked_start()
        self._first_state = deepcopy(self._rng.bit_generator.state)
        self.algorithm_name = ""
        self.history: list[Columns] = []  # unless the keeper puts it elsewhere
        self._history: History | None = None
        self._evaluator: Evaluator
        self._source: Source

    @property
    def is_compiled(self) -> bool:
        return self.plan.problem._is_compiled

    def search(self) -> Result:
        plan = self.plan
        algorithm = resolve(plan.algorithm, plan.options)
        algorithm.check(plan.problem.dimension, plan.budget)
        self.algorithm_name = algorithm.name

        def work(objective: Objective, rng: np.random.Generator) -> None:
            if self._starts is not None:
                objective.begin_at(self._starts)
            if isinstance(objective, DesignObjective):
                _search_design(algorithm, objective, rng, may_restart=not callable(plan.algorithm))
            else:
                algorithm.run(objective, rng)

        self._carry_out(work)
        return self.result()

    def group(self) -> Grouping | None:
        """Run a grouping method alone. There is no grouping if the run was stopped."""
        self.plan = replace(self.plan, problem=self.plan.problem._of_goal_alone())
        found = self._carry_out(grouping_method(self.plan.algorithm, self.plan.options)[1])
        return None if self.objective.stopped in ("failed", "outage") else found

    def result(self, stopped: str | None = None) -> Result:
        if self._history and self._history.is_wanted:
            self._history.flush()
        stopped = stopped or self.objective.stopped or "finished"
        return Result._of(self.objective, stopped, self.seed, self.history)

    def details(self) -> dict[str, Any] | None:
        """The best design so far, with the number of its evaluation and the first design."""
        assessments = getattr(self.objective, "assessments", None)
        if assessments is None or assessments.best is None:
            return None
        first = assessments.described(*assessments.first)
        return assessments.described(*assessments.best) | {
            "evaluation": assessments.best_number + 1,
            "first": first,
        }

    @property
    def first_fresh(self) -> float:
        """The number, from 0, of the first evaluation that did not come from the journal."""
        return self._source.first_fresh if self.journal and isinstance(self._source, Managed) else 0

    def so_far(self) -> SoFar:
        """With what has come in of the batch under way."""
        tally, batch = self.objective.tally, getattr(self._source, "batch", None)
        found = SoFar(
            tally.spent, tally.failures, tally.valueless - tally.failures, tally.best_value, tally.best_point
        )
        assessments = getattr(self.objective, "assessments", None)
        if assessments and assessments.best:
            found = found._replace(value=assessments.best[1].value, point=assessments.best[0])
        if batch is None or self.objective.stopped or batch.first + len(batch) <= tally.spent:
            return found
        known, records = np.frombuffer(batch.known, bool)[:-1], batch.records
        valueless = known & np.isnan(records.values)  # the door has left no NaN among those that it counted
        failures = sum(number >= tally.spent for number in records.causes or ())
        found = found._replace(
            evaluations=batch.first + int(known.sum()),
            failures=found.failures + failures,
            nans=found.nans + int(valueless.sum()) - failures,
        )
        values = np.where(known & ~valueless, records.values, math.inf)
        if values[row := int(values.argmin())] < tally.best_value and not (
            tally.is_recommended or assessments
        ):
            return found._replace(value=float(values[row]), point=batch.points(row, row + 1)[0])
        return found

    def samples(self) -> dict[str, Any]:
        """The best point and a poor one, each with its numbers, for a later run to check its objective by."""
        *_, value, point = self.so_far()
        assessments, poor = getattr(self.objective, "assessments", None), getattr(self._source, "poor", None)
        best = point, value, assessments.best[1].outputs if assessments and assessments.best else None
        found: dict[str, Any] = {
            "best": best if point is not None and math.isfinite(value) else None,
            "poor": poor,
        }
        return {key: each and [each[0].tolist(), self._numbers(*each[1:])] for key, each in found.items()}

    def evaluate_again(self, point: list[float], times: int) -> list[list[float]]:
        """The numbers of a sample, for a keeper that doubts its journal. No budget pays for them."""
        records = Managed(self._evaluator, self.plan.skip).again(point, times)
        return list(map(self._numbers, records.values.tolist(), records.outputs or [None] * times))

    def _numbers(self, value: float, outputs: Outputs | None) -> list[float]:
        """The value, and the outputs that limits name."""
        if outputs is None:
            return [value]
        places = outputs.layout.places
        names = sorted(places.keys() & {name for limit in self.plan.problem._limits for name in limit.names})
        return [
            value,
            *(number for name in names for number in outputs.numbers[places[name].ravel()].tolist()),
        ]

    def _carry_out(self, work: Callable[[Objective, np.random.Generator], Any]) -> Any:
        with ExitStack() as stack:
            self._evaluator = open_evaluator(
                self.plan, stack, self._keeper.warn, partial(self._keeper.keep_files, self)
            )
            self.journal = self._keeper.open(self)
            *earlier, last = self._budgets_to_try()
            for told in earlier:
                with suppress(Diverged):
                    return self._attempt(work, told, _diverge)
            return self._attempt(work, last, self._keeper.diverged)

    def _budgets_to_try(self) -> list[list[list[int]]]:
        """Most algorithms take no notice of the budget. The others must be told the one that was in force."""
        budget, plain = self.plan.budget, [[0, self.plan.budget]]
        told = self.journal.past.notes.get("told", plain) if self.journal else plain
        if told[-1][1] == budget:
            return [told]
        if self.journal and self._keeper.may_extend:
            return [plain, [*told, [self.journal.replayed, budget]]]
        return [plain]

    def _attempt(
        self, work: Callable[..., Any], told: list[list[int]], diverged: Callable[[int], None]
    ) -> Any:
        plan, keeper, journal = self.plan, self._keeper, self.journal
        self._rng.bit_generator.state = self._first_state
        if plan.owns_process and self.seed is not None:
            seed_globals(self.seed, -2)  # the algorithm's draws, which must not depend on what was imported
        if journal:
            journal.notes["told"] = told
            journal.begin(self._write, diverged, keeper.delay)
        assessments = Assessments(plan.problem) if plan.problem._is_design else None
        self._source = self._open_source(assessments)
        limits: dict[str, Any] = {
            "target": plan.target,
            "time_limit": None if plan.time_limit is None else plan.time_limit - keeper.earlier_seconds,
            "patience": plan.patience,
            "watch": lambda: keeper.watch(self),
            "each_batch": keeper.watches_each_batch,
            "source": self._source,
            "told": told if len(told) > 1 else (),
        }
        if assessments:
            self.objective = DesignObjective(plan.problem, plan.budget, assessments, **limits)
        else:
            self.objective = Objective(plan.problem, plan.budget, **limits)
        found = None
        with self._ending():
            with suppress(Stop):
                found = work(self.objective, self._rng)
            self.objective.close()
        for sentence in [*self.objective.warnings, *remarks(self.objective)]:
            keeper.warn(sentence)
        return found

    @contextmanager
    def _ending(self) -> Iterator[None]:
        """Whatever ends a run, its journal is written, and an exception carries what was found."""
        objective = self.objective
        try:
            yield
        except BaseException as error:
            result = self.result("interrupted") if objective.spent else None
            vars(error).update(lsgo_result=result, lsgo_point=objective.failed_point)
            if objective.x0 is not None and not objective.spent and objective.failed_point is not None:
                error.add_note("This happened at the start, x0.")
            raise
        finally:
            if self.journal:
                self.journal.flush()
            if self._history:
                self._history.flush()

    def _write(self, block: bytes) -> None:
        if self._history:  # first, so that a kill never leaves a stored history older than its journal
            self._history.flush()
        self._keeper.write(self, block)

    def _open_source(self, assessments: Assessments | None) -> Source:
        plan, is_direct = self.plan, isinstance(self._evaluator, Direct)
        self.history, self._history = [], None
        if plan.history or (plan.history is None and not is_direct):
            self._history = History(
                plan.problem, plan.budget, plan.history, partial(self._keeper.keep_history, self)
            )
        if is_direct and not (self.journal or self._history):
            return Direct(plan.problem)
        source, history = Managed(self._evaluator, plan.skip and not is_direct, self.journal), self._history

        def listen(points: Floats, records: Records) -> None:
            judged = assessments.add(points, records) if assessments else None
            if history and history.is_wanted is not False:
                history.add(points, records, judged)
            elif not assessments:  # the evaluations have proved too fast for a history
                source.listener = None
                if isinstance(self._evaluator, InProcess):
                    self._evaluator.function.is_timed = False
                if self.journal:
                    self.journal.keeps_details = False

        source.listener = listen if assessments or history else None
        if self.journal:
            self.journal.keeps_details = bool(source.listener)
        return source


def _search_design(
    algorithm: Algorithm, objective: DesignObjective, rng: np.random.Generator, may_restart: bool
) -> None:
    """An algorithm that knows nothing of discrete variables may come to ask only for known designs."""
    if not may_restart:  # a user's function, which may restart by itself
        objective.most_free *= _FRUITLESS_RESTARTS
    fruitless = 0
    while True:
        before = objective.spent
        with suppress(Stop):
            if objective.stopped == "stalled":
                objective.begin_again(rng)
            algorithm.run(objective, rng)
        fruitless = fruitless + 1 if objective.spent == before else 0
        if objective.stopped != "stalled" or not may_restart or fruitless == _FRUITLESS_RESTARTS:
            return


def _diverge(number: int) -> None:
    raise Diverged(number)
