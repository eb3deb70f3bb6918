from fractions import Fraction

from hypothesis import example, given, settings
from hypothesis import strategies as st

from abeltau import InputError, Problem
from abeltau.language import tree
from abeltau.language.vocabulary import ARGUMENT_COUNTS, CONNECTIVES
from abeltau.language.writing.printer import to_text
from abeltau.problem.files import problem_from_bytes

PARAMETERS = {"a": 1, "gamma": 2, "D": 3}
NUMBERS = st.builds(
    lambda digits, power: tree.Number(digits * Fraction(10) ** power),
    st.integers(0, 2000),
    st.sampled_from([0, 0, 0, -1, -3, -40, 40]),
)
CONSTANTS = NUMBERS | st.sampled_from(
    [*map(tree.Constant, ("pi", "e", "i")), *map(tree.Parameter, PARAMETERS)]
)


@st.composite
def trees(draw, depth=4, variables=("t",), unknown=True):
    def below(variables=variables, unknown=unknown):
        return draw(trees(depth - 1, variables, unknown))

    match draw(st.integers(0, 11 if depth else 2)):
        case 1:
            return tree.Variable(draw(st.sampled_from(variables)))
        case 2 if unknown:
            argument = below(unknown=False) if depth and draw(st.booleans()) else None
            return tree.Unknown("I", argument)
        case 3:
            return tree.Sum(tuple(below() for _ in range(draw(st.integers(2, 3)))))
        case 4:
            return tree.Negation(below())
        case 5 | 6 | 7:
            return tree.Binary(draw(st.sampled_from("*/^")), below(), below())
        case 8:
            function = draw(st.sampled_from(sorted(ARGUMENT_COUNTS)))
            count = draw(st.sampled_from(ARGUMENT_COUNTS[function][:4]))
            if function in CONNECTIVES:
                return tree.Call(function, (tree.Call("<", (below(), below())),) * count)
            return tree.Call(function, tuple(below() for _ in range(count)))
        case 9:
            variable = draw(st.sampled_from("su"))
            limits = (below(), below()) if draw(st.booleans()) else None
            return tree.Integral(below((*variables, variable)), variable, limits)
        case 10:
            return tree.FractionalIntegral(below(unknown=False), below())
        case 11:
            return tree.Derivative(draw(NUMBERS), below())
    return draw(CONSTANTS)


@settings(max_examples=300)
@given(trees())
def test_printing_then_parsing_returns_the_same_tree(right):
    equation = tree.Equation(tree.Unknown("I"), right)
    problem = Problem(to_text(equation, PARAMETERS), parameters=PARAMETERS)
    assert problem.syntax.equations == (equation,)


PIECES = (
    r"y y y t t s x a I D D_t e i d dy dt ds int sin gamma beta 0 1 2 0.5 1e3 + - * / ^ ^ = , ; "
    r"( ( ) ) [ ] { } _ ' | (t) (s) (0) [1/2] {t} (y) {} () √ ∫ ² ½ π γ # % \\ \frac \sqrt "
    r"\int_0^t \int \dot \left \mathrm \alpha {}^C _0 _{0+} ^+ := G(u) G u[1] \quad \left| \right| "
    r"diff Derivative Hold Subs Eq CaputoD .. < \partial \sqrt[3] E max ^{(2)} "
    r"<= > and or && for in \in piecewise y(t-1) (t<1) True (0^+)"
)
SOUP = st.lists(st.sampled_from([*PIECES.split(), "\n"]), max_size=10)


def check_problem_or_refusal(read, text):
    try:
        problem = read(text)
    except InputError as error:
        assert str(error)
    else:
        again = Problem.from_dict(problem.to_dict())
        assert (again.syntax, again.unknowns) == (problem.syntax, problem.unknowns)


@settings(max_examples=1000)
@given(st.sampled_from(["", "y = "]), SOUP, st.sampled_from(["", " "]))
@example("y = ", ["d/dt", "^"], "")
def test_any_sequence_of_tokens_gives_a_problem_or_an_input_error(start, pieces, gap):
    check_problem_or_refusal(Problem, start + gap.join(pieces))


@settings(max_examples=200)
@given(st.sampled_from(["", "y = ", "equations = ", 'equations = "y = 1"\n']), st.text())
def test_any_text_gives_a_problem_or_an_input_error(start, text):
    check_problem_or_refusal(problem_from_bytes, start + text)


@settings(max_examples=100)
@given(st.binary())
def test_any_bytes_give_a_problem_or_an_input_error(data):
    check_problem_or_refusal(problem_from_bytes, data)
