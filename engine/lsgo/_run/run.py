"""One run, put together from one description. `minimize` and a study's trial are both its callers."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import asdict, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from lsgo._algorithms.budgeted import grouping_method
from lsgo._algorithms.catalog import Algorithm, outside_rule, resolve
from lsgo._algorithms.explain import Explainer
from lsgo._algorithms.grouping.grouping import Grouping
from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective
from lsgo._door.history import Columns, History
from lsgo._door.journal import INTERVAL, Diverged, Journal
from lsgo._door.objective import Objective, Stop
from lsgo._door.sources import Direct, Managed
from lsgo._problems.known import read_known
from lsgo._problems.starts import checked_starts
from lsgo._run.plan import Plan, open_evaluator
from lsgo._run.result import Result, remarks, result_of
from lsgo._workers.function import InProcess
from lsgo._workers.pool import Pool
from lsgo._workers.records import Evaluator, Records
from lsgo._workers.worker import seed_globals

Work = Callable[[Objective, np.random.Generator], Any]
Told = list[list[int]]  # pairs of (evaluations, budget): the budget that was in force from that count on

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

    def notes(self, run: "Run") -> dict[str, Any]:
        """To go with the journal's next block."""
        return {}

    def diverged(self, number: int) -> None:
        """The journal has another point for this evaluation. If this returns, the run goes on afresh."""
        raise Diverged(number)

    def watch(self, run: "Run") -> bool:
        """Called a few hundred times a run. True ends it."""
        return False

    def end(self, run: "Run") -> None:
        """The run is over, but its workers are still there."""

    def keep_history(self, run: "Run", columns: Columns) -> None:
        """The next rows. They begin again at 1 if the run is replayed anew."""
        run.history.append(columns)

    def keep_files(self, run: "Run", kept: Any) -> None:
        """What a worker has sent with an evaluation. It comes before the evaluation is counted."""

    def warn(self, sentence: str) -> None:
        """Something that the user should know."""


class Run:
    """Call `search` or `group`, once. The other methods tell how far that has come."""

    evaluator: Evaluator
    source: Managed | None  # None if the door calls the problem directly
    objective: Objective

    def __init__(self, plan: Plan, keeper: Keeper) -> None:
        self.explainer = plan.algorithm if isinstance(plan.algorithm, Explainer) else None
        self.known = None if plan.known is None else read_known(plan.problem.any_judge, plan.known)
        if self.known:
            plan = replace(plan, problem=plan.problem.as_design())
        if self.explainer:  # it looks for noise itself, so the door must not answer from memory
            plan = replace(plan, problem=replace(plan.problem.as_design(), is_noisy=True))
        self.plan = plan
        self.seed = None if isinstance(plan.seed, np.random.Generator) else plan.seed
        self.algorithm_name = ""
        self.outside: str | None = None  # the rule for points outside the box, if the algorithm has one
        self.journal: Journal | None = None
        self.history: list[Columns] = []  # unless the keeper puts it elsewhere
        self._keeper = keeper
        self._starts = None if self.explainer else checked_starts(plan.problem, plan.x0)
        self._rng = np.random.default_rng(plan.seed)
        self._first_state = deepcopy(self._rng.bit_generator.state)
        self._history: History | None = None

    @property
    def pool(self) -> Pool | None:
        """Its workers, if it has any."""
        return self.evaluator if isinstance(self.evaluator, Pool) else None

    def search(self) -> Result:
        plan = self.plan
        algorithm = self.explainer or resolve(plan.algorithm, plan.options)
        algorithm.check(plan.problem.dimension, plan.budget)
        self.algorithm_name = algorithm.name
        self.outside = outside_rule(algorithm)

        def work(objective: Objective, rng: np.random.Generator) -> None:
            if self.known and isinstance(objective, DesignObjective):
                objective.take_known(self.known)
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
        self.plan = replace(self.plan, problem=self.plan.problem.of_goal_alone())
        _, method = grouping_method(self.plan.algorithm, self.plan.options)
        found = self._carry_out(method)
        return None if self.objective.stopped in ("failed", "outage") else found

    def result(self, stopped: str | None = None) -> Result:
        if self._history and self._history.is_wanted:
            self._history.flush()
        return result_of(self.objective, stopped, self.seed, self.history, self.objective.assessments)

    def result_with_early_values(self) -> Result:
        """The door takes values in their order, so it has not seen those that came in before their turn."""
        if self._history and self._history.is_wanted:
            self._history.flush()
        assert self.source and self.source.batch
        batch = self.source.batch
        designs = self.objective.assessments and self.objective.assessments.trial_copy()
        columns = [*self.history]
        history = self._history and self._history.is_wanted and self._history.branch(columns.append)
        for row in compress(range(batch.ready, len(batch)), batch.is_known[batch.ready :]):
            points = batch.points(row, row + 1)
            records = deepcopy(batch.records.part(row, row + 1))  # assessing changes its values
            assessments = designs.add(points, records) if designs else None
            if history:
                history.add(points, records, assessments)
        if history:
            history.flush()
        count, *_, value, point = self.so_far()
        result = replace(result_of(self.objective, "running", self.seed, columns, designs), nfev=count)
        if designs or point is None or not math.isfinite(value):
            return result
        return replace(result, x=point, fun=value, feasible=True, violation=0.0)

    def details(self) -> dict[str, Any] | None:
        """The best design so far, with its evaluation's number, the first design, and any explanation."""
        designs = self.objective.assessments
        if not (designs and designs.best and designs.first):
            return None
        others = {"evaluation": designs.best_number + 1, "first": designs.described(designs.first)}
        if self.explainer and self.explainer.found:
            others["explanation"] = asdict(self.explainer.found)
        return designs.described(designs.best) | others

    def so_far(self) -> SoFar:
        """What the door has counted, with what has come in of the batch under way."""
        tally = self.objective.tally
        designs = self.objective.assessments
        count, failures, nans = tally.spent, tally.failures, tally.nans
        value, point = tally.best_value, tally.best_point
        if designs and designs.best:
            value, point = designs.best.assessment.value, designs.best.point
        batch = self.source.batch if self.source else None
        if batch is None or self.objective.stopped or batch.first + len(batch) <= count:
            return SoFar(count, failures, nans, value, point)

        is_known = batch.is_known
        records = batch.records
        is_valueless = is_known & np.isnan(records.values)  # the door leaves no NaN among those it counted
        new_failures = sum(number >= count for number in records.causes or ())
        nans += int(is_valueless.sum()) - new_failures
        values = np.where(is_known & ~is_valueless, records.values, math.inf)
        row = int(values.argmin())
        if values[row] < value and not (tally.is_recommended or designs):
            value, point = float(values[row]), batch.points(row, row + 1)[0]
        return SoFar(batch.first + int(is_known.sum()), failures + new_failures, nans, value, point)

    def _carry_out(self, work: Work) -> Any:
        keeper = self._keeper
        with ExitStack() as stack:
            self.evaluator = open_evaluator(self.plan, stack, keeper.warn, partial(keeper.keep_files, self))
            self.journal = keeper.open(self)
            *earlier, last = self._budgets_to_try()
            for told in earlier:
                with suppress(Diverged):
                    return self._attempt(work, told, Keeper().diverged)
            return self._attempt(work, last, keeper.diverged)

    def _budgets_to_try(self) -> list[Told]:
        """Most algorithms take no notice of the budget. The others must be told the one that was in force."""
        budget = self.plan.budget
        plain = [[0, budget]]
        if not self.journal:
            return [plain]
        told = self.journal.past.notes.get("told", plain)
        _, last_budget = told[-1]
        if last_budget == budget:
            return [told]
        if self._keeper.may_extend:
            return [plain, [*told, [self.journal.replayed, budget]]]
        return [plain]

    def _attempt(self, work: Work, told: Told, diverged: Callable[[int], None]) -> Any:
        """The run from its beginning. Whatever ends it, its journal and its history are written."""
        self._rng.bit_generator.state = self._first_state
        if self.plan.owns_process and self.seed is not None:
            seed_globals(self.seed, -2)  # the algorithm's draws, which must not depend on what was imported
        if self.journal:
            self.journal.notes["told"] = told
            self.journal.begin(self._write, diverged, self._keeper.delay, partial(self._keeper.notes, self))
        self._open_source()
        objective = self.objective = self._door(told)
        found = None
        try:
            with suppress(Stop):
                found = work(objective, self._rng)
            objective.close()
            self._keeper.end(self)
        except BaseException as error:
            self._attach_result(error)
            raise
        finally:
            if self.journal:
                self.journal.flush()
            if self._history:
                self._history.flush()
        for sentence in [*objective.warnings, *remarks(objective, objective.assessments)]:
            self._keeper.warn(sentence)
        return found

    def _open_source(self) -> None:
        """A problem that can be called directly is, unless a journal or a history must see its points."""
        plan = self.plan
        is_direct = isinstance(self.evaluator, Direct)
        self.history = []
        self._history = self.source = None
        if plan.history or (plan.history is None and not is_direct):
            keep = partial(self._keeper.keep_history, self)
            self._history = History(plan.problem, plan.budget, plan.history, keep)
        if self.journal or self._history or not is_direct:
            self.source = Managed(self.evaluator, plan.skip and not is_direct, self.journal)
            if self._history or plan.problem.judge:
                self.source.listener = self._listen
        if self._history and self.known:
            self._history.begin_with(self.known)

    def _door(self, told: Told) -> Objective:
        plan = self.plan
        keeper = self._keeper
        kind = DesignObjective if plan.problem.judge else Objective
        return kind(
            plan.problem,
            plan.budget,
            target=plan.target,
            time_limit=None if plan.time_limit is None else plan.time_limit - keeper.earlier_seconds,
            patience=plan.patience,
            watch=partial(keeper.watch, self),
            each_batch=keeper.watches_each_batch,
            source=self.source,
            told=told if len(told) > 1 else (),
        )

    def _listen(self, points: Floats, records: Records) -> None:
        """Evaluations come here in their order, before the door counts them."""
        designs = self.objective.assessments
        assessments = designs.add(points, records) if designs else None
        if self._history and self._history.is_wanted is not False:
            self._history.add(points, records, assessments)
        elif self.source and not designs:  # the evaluations have proved too fast for a history
            self.source.listener = None
            if isinstance(self.evaluator, InProcess):
                self.evaluator.function.is_timed = False

    def _write(self, block: bytes) -> None:
        if self._history:  # first, so that a kill never leaves a stored history older than its journal
            self._history.flush()
        self._keeper.write(self, block)

    def _attach_result(self, error: BaseException) -> None:
        objective = self.objective
        result = self.result("interrupted") if objective.spent else None
        vars(error).update(lsgo_result=result, lsgo_point=objective.failed_point)
        if objective.x0 is not None and not objective.spent and objective.failed_point is not None:
            error.add_note("This happened at the start, x0.")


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
