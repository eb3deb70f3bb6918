"""One piece is left before it costs much, and kept where the mesh would cost more."""

import json

import pytest
from flint import arb
from support import assert_encloses, mp

import abeltau
from abeltau.algebra.endpoint import V
from abeltau.algebra.expression import ONE
from abeltau.balls.precision import working_precision
from abeltau.proof.muntz.models import Models
from abeltau.reduction.second_kind import normal_form
from abeltau.search.one_piece.forecast import has_kernel_of_ratio, require_work_for_data
from abeltau.watch import OutOfWork, within

CLOCKED = ("timings", "seconds")


def form_of(text, end=1):
    return normal_form(abeltau.Problem(text, interval=[0, end]))


def test_data_that_need_a_high_degree_are_foreseen():
    with within(1.6):
        require_work_for_data(form_of("D^0.5 y = cos(t) - y; y(0) = 0", 100))
        with pytest.raises(OutOfWork):
            require_work_for_data(form_of("D^0.5 y = cos(t) - y; y(0) = 0", 10_000))
    require_work_for_data(form_of("D^0.5 y = cos(t) - y; y(0) = 0", 10_000))


def test_a_kernel_of_the_ratio_keeps_one_piece():
    assert has_kernel_of_ratio(form_of("y = 1 + int(y(s)/sqrt(t-s), s, 0, 0.99t)"))
    assert not has_kernel_of_ratio(form_of("y = 1 + int(cos(t s) y(s))"))


def test_a_kernel_of_the_ratio_is_sampled_on_one_line():
    with working_precision(200):
        model = Models(1, 80).on_square(ONE / (3 + V + V**3))
        [line] = model.series
        assert model.remainder < 2.0**-79
        assert_encloses(sum(line) + arb(0, model.remainder), 1 / mp.mpf(5), 1e-22)


def test_a_point_of_a_sweep_does_not_depend_on_those_before():
    def last_row(values):
        sweep = abeltau.sweep("D^a y = 1 - y^2; y(0) = 0", {"a": values}, digits=10, at=[1])
        row = {key: value for key, value in sweep.rows[-1].items() if key not in CLOCKED}
        return json.dumps(row)

    assert last_row(["1/2", "1/4", "3/4"]) == last_row(["1/3", "2/3", "3/4"]) == last_row(["3/4"])
