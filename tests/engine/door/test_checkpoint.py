import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import lsgo
from lsgo._door import journal
from lsgo._door.blocks import Draft, Past
from lsgo._workers.records import Records

pytestmark = pytest.mark.filterwarnings("ignore:Data that the objective uses")  # the count of calls


class Model:
    """Counts its calls, and is interrupted at one of them."""

    def __init__(self, dies_at=None, centre=0.5):
        self.calls, self.dies_at, self.centre = 0, dies_at, centre

    def __call__(self, x):
        if self.calls == self.dies_at:
            raise KeyboardInterrupt
        self.calls += 1
        return float(np.sum((x - self.centre) ** 2 - np.cos(9 * x)) + (x[0] * x[1]) ** 2)


def scipy_de(objective, lower, upper, rng):
    scipy.optimize.differential_evolution(objective, list(zip(lower, upper, strict=True)), seed=rng, tol=0)


def paced(objective, lower, upper, rng):
    while True:  # its points depend on the budget
        objective(lower + (upper - lower) * rng.random(len(lower)) / (1 + objective.remaining) ** 0.1)


def run(model, algorithm="decc-g", budget=900, seed=3, upper=2, **options):
    return lsgo.minimize(lsgo.Problem(model, -1, upper, 6), algorithm, budget=budget, seed=seed, **options)


def bits(result):
    return result.x.tobytes(), result.fun, result.nfev, result.trace.tobytes()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.ckpt"


@pytest.fixture
def interrupted(file):
    with pytest.raises(KeyboardInterrupt):
        run(Model(dies_at=500), checkpoint=file)
    return file.read_bytes()


ALGORITHMS = [
    "auto",
    "decc-ndg-cude",
    "decc-dg",
    "decc-g",
    "shade-ils",
    "cbcc-rdg3",
    "mm-es",
    "cso",
    "cma-es",
]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, scipy_de])
def test_an_interrupted_run_carries_on_to_the_same_bits(algorithm, file):
    for dies_at in (17, 400):
        with pytest.raises(KeyboardInterrupt):
            run(Model(dies_at), algorithm, checkpoint=file)
    resumed = run(model := Model(), algorithm, checkpoint=file)

    assert bits(resumed) == bits(run(Model(), algorithm))
    assert model.calls <= 900 - 417 + 4  # each resume checks at two points that it is the same objective
    assert np.array_equal(np.loadtxt(f"{file}.best.txt"), resumed.x)


def test_a_call_with_no_seed_takes_the_recorded_one(file):
    first = run(Model(), seed=None, checkpoint=file)
    assert bits(run(model := Model(), seed=None, checkpoint=file)) == bits(first)
    assert model.calls == 0


@pytest.mark.parametrize("algorithm", ["decc-g", "auto", paced])
def test_a_finished_run_can_be_given_more(algorithm, file):
    first = run(Model(), algorithm, budget=400, checkpoint=file)
    longer = run(model := Model(), algorithm, checkpoint=file)
    assert (model.calls, longer.nfev) == (500, 900)
    assert longer.fun <= first.fun
    assert bits(run(Model(), algorithm, checkpoint=file)) == bits(longer)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, r"another seed \(3\)"),
        ({"upper": 3}, "other bounds"),
        ({"algorithm": "decc-dg"}, "another algorithm"),
        ({"model": lambda x: 0.0}, "another objective"),
        ({"model": Model(centre=0.6)}, "where this objective gives"),
        ({"x0": 0}, "another point for evaluation 1 "),
        ({"population": 20}, "another point"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(change, message, file, interrupted):
    with pytest.raises(lsgo.InputError, match=message):
        run(**{"model": Model()} | change, checkpoint=file)
    assert file.read_bytes() == interrupted


def penalised(x, weight):
    return float(x @ x + weight * max(0, x[0] - 0.5))


def test_other_args_are_refused_even_if_the_best_value_holds(file):
    run(penalised, args=(1,), checkpoint=file)
    with pytest.raises(lsgo.InputError, match="other args"):
        run(penalised, args=(2,), checkpoint=file)


def test_a_table_among_the_args_is_told_by_its_contents(file):
    def run_with(weight):
        table = pd.DataFrame({"name": ["a"], "weight": [weight]})
        return run(lambda x, table: x[0] * table.weight[0], budget=20, args=(table,), checkpoint=file)

    assert bits(run_with(1.0)) == bits(run_with(1.0))
    with pytest.raises(lsgo.InputError, match="other args"):
        run_with(2.0)


def test_changed_data_that_shows_only_in_poor_points_is_refused(file):
    def with_weight(weight):
        return lambda x: penalised(x, weight)

    run(with_weight(100), budget=50, x0=0, checkpoint=file)
    with pytest.raises(lsgo.InputError, match="where this objective gives"):
        run(with_weight(200), x0=0, checkpoint=file)


def test_changed_data_is_never_passed_in_silence(file, interrupted):
    with pytest.warns(UserWarning, match="Data that the objective uses has changed"):
        run(Model(), checkpoint=file)


@pytest.mark.parametrize("change", [{"on_error": "raise"}, {"timeout": 60}])
def test_failures_are_not_replayed_under_another_rule(change, file):
    def patchy(x):
        return x[1] / int(x[0] < 1.5)

    with np.errstate(all="raise"):
        assert run(patchy, on_error="skip", checkpoint=file).failed_nfev
    with pytest.raises(lsgo.InputError, match="another timeout or on_error"):
        run(patchy, **{"on_error": "skip"} | change, checkpoint=file)


def test_a_checkpoint_that_an_algorithm_swallows_is_pointed_out(file):
    got = {}

    def search(objective, lower, upper, rng, **options):
        got.update(options)
        objective(lower)

    with pytest.warns(UserWarning, match="keeps no journal"):
        run(Model(), search, checkpoint=file)
    assert got == {"checkpoint": file}


def test_a_file_of_another_kind_is_never_written_to(file):
    file.write_text("my only copy")
    with pytest.raises(lsgo.InputError, match="other kind of file"):
        run(Model(), checkpoint=file)
    assert file.read_text() == "my only copy"


@pytest.mark.filterwarnings("ignore:Part of")
def test_damage_anywhere_is_never_answered_from(file, monkeypatch):
    monkeypatch.setattr(journal, "INTERVAL", 0)
    monkeypatch.setattr("lsgo._run.run.Keeper.delay", 0)
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    expected, rng = bits(run(Model(), checkpoint=file)), np.random.default_rng(1)
    whole = file.read_bytes()
    for place in rng.integers(20, len(whole), 8):
        flipped = whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        for damaged in (whole[:place], flipped):
            file.write_bytes(damaged)
            with pytest.warns(UserWarning, match="damaged"):
                assert bits(run(Model(), checkpoint=file)) == expected


def test_skipped_failures_are_still_counted_after_a_resume(file):
    def flaky(model):
        return lambda x: model(x) + 0 / int(x[0] < 1.5)

    with pytest.raises(KeyboardInterrupt):
        run(flaky(Model(500)), on_error="skip", checkpoint=file)
    resumed, whole = (
        run(flaky(Model()), on_error="skip", checkpoint=file),
        run(flaky(Model()), on_error="skip"),
    )
    assert (bits(resumed), resumed.message) == (bits(whole), whole.message)
    assert whole.failed_nfev > 0


def test_a_benchmark_resumes_too(file):
    problem, options = lsgo.benchmark("cec2010/f4", dimension=100), {"budget": 30_000, "seed": 1}
    lsgo.minimize(problem, checkpoint=file, callback=lambda result: result.nfev > 9000, **options)
    assert bits(lsgo.minimize(problem, checkpoint=file, **options)) == bits(lsgo.minimize(problem, **options))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 40), st.lists(st.floats(allow_nan=False), min_size=1, max_size=6))))
def test_the_latest_record_of_each_evaluation_is_read(stretches):
    expected, content = {}, b""
    for first, values in stretches:
        expected |= dict(enumerate(values, first))
        draft = Draft()
        draft.add(Records(first, np.array(values)), np.ones(len(values), np.uint64), with_details=False)
        content += draft.encoded({})
    past = Past(content)
    assert {number: past.values[number] for number in np.flatnonzero(past.digests)} == expected
