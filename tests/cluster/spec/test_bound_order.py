"""The order of the variables in a file of bounds."""

import pytest

OWN = "problems: [{objective: 'own.py:cost', lower: b.csv, upper: b.csv, MORE}]"
SHUFFLED = "name,lower,upper\nx1,1,11\nx10,3,13\nx2,2,12\n"


@pytest.fixture
def spec(save):
    def write(bounds, more=""):
        save("own.py", "def cost(x): return x[0]")
        save("b.csv", bounds)
        return OWN.replace("MORE", more)

    return write


@pytest.mark.parametrize(
    "bounds",
    [
        SHUFFLED,
        ",lower,upper\nx10,3,13\nx1,1,11\nx2,2,12\n",
        ",x2,x10,x1\nlower,2,3,1\nupper,12,13,11\n",
        ",0,1,2\nname,a,b,c\nlower,1,2,3\nupper,11,12,13\n",
        "lower,upper,material\n1,11,S355\n2,12,S235\n3,13,S275\n",
        "profile,name,lower,upper\nIPE300,x2,2,12\nIPE200,x3,3,13\nIPE400,x1,1,11\n",
    ],
)
def test_the_numbers_in_the_variables_names_decide_and_no_others(read, spec, bounds):
    [problem] = read(spec(bounds)).problems
    assert (problem.settings["lower"], problem.settings["upper"]) == ([1, 2, 3], [11, 12, 13])


@pytest.mark.parametrize("more", ["x0: [5, 6, 7]", "integer: [false, true, false]"])
def test_a_list_beside_bounds_that_are_out_of_order_is_refused(refusal, spec, more):
    assert more.partition(":")[0] in refusal(spec(SHUFFLED, more))


def test_a_start_with_other_names_is_not_matched_by_its_numbers(refusal, spec, save):
    save("start.csv", "R2,6\nR1,5\n")
    assert "r1 and r2" in refusal(spec("name,lower,upper\nw,1,11\nh,2,12\n", "x0: start.csv"))
