"""The proof takes no invariant of the normal form on trust. Each is violated once."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb_poly
from support import prove

import abeltau
from abeltau.algebra.endpoint import UNIT, V, Z
from abeltau.algebra.expression import IMAGINARY_UNIT, ONE, Call, Removable, Symbol
from abeltau.algebra.functions import call
from abeltau.errors import BrokenInvariant
from abeltau.form.invariants import require_on_lattice, require_well_formed
from abeltau.form.kernels import Abel, Convolution, General, Part
from abeltau.form.normal_form import unknown_symbol
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.proof import residuals_of
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.witness import OnePiece
from abeltau.reduction.second_kind import normal_form

FORM = normal_form(abeltau.Problem("y = 1 - I[1/2](y)"))
CANDIDATE, WITNESS = Candidate([arb_poly([1])]), OnePiece(30, Fraction(4))
W, Y = Symbol("1"), unknown_symbol(0)
THIRD = Fraction(1, 3)
WHOLE = Fraction(1)


def factor(regular=ONE, power=0, lattice=1):
    return replace(UNIT, regular=regular, power=Fraction(power), lattice=lattice)


def with_term(**changes):
    return replace(FORM, terms=(replace(FORM.terms[0], **changes),))


def with_forcing(*arguments, **options):
    return replace(FORM, forcing=(factor(*arguments, **options),))


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (replace(FORM, weights=()), "sizes"),
        (replace(FORM, names=("y", "z")), "sizes"),
        (replace(FORM, weights=(Fraction(1),)), "weight"),
        (replace(FORM, weights=(Fraction(-1, 2),)), "weight"),
        (replace(FORM, length=-ONE), "interval"),
        (replace(FORM, left=IMAGINARY_UNIT), "interval"),
        (with_forcing(power="-1/2"), "forcing term is unbounded"),
        (with_forcing(lattice=0), "index"),
        (with_forcing(V), "variable"),
        (with_forcing(Z * IMAGINARY_UNIT), "complex"),
        (with_forcing(Call("over gap", (Z,))), "table"),
        (with_forcing(Removable(call("cos", W), W, 1, Z)), "does not vanish"),
        (with_forcing(Removable(call("sin", W), W, 2, Z)), "does not vanish"),
        (with_forcing(Removable(W * call("gamma", W), W, 1, Z)), "does not vanish"),
        (with_term(row=1), "no unknown"),
        (with_term(column=-1), "no unknown"),
        (with_term(kernel=Abel(Fraction(0))), "s = t"),
        (with_term(inner=factor(power=-1), outer=factor(power=1)), "not integrable at the left"),
        (with_term(outer=factor(power=-1)), "integral is unbounded"),
        (with_term(kernel=Convolution(WHOLE, factor(power="1/2"))), "order"),
        (with_term(kernel=General(WHOLE, Part(Z, (1,)))), "a lattice for each"),
        (with_term(inner=factor(Y)), "variable"),
        (with_term(column=None, inner=factor(unknown_symbol(1))), "variable"),
        (with_term(kernel=General(WHOLE, Part(Y, (1, 1)))), "variable"),
        (with_term(kernel=Convolution(WHOLE, factor(V))), "variable"),
        (with_term(modulation=Y), "depends on an unknown"),
        (replace(with_term(column=None, inner=factor(Y**2)), weights=(THIRD,)), "weighted"),
    ],
)
def test_a_malformed_form_is_stopped(form, words):
    with pytest.raises(BrokenInvariant, match=f"fault in abeltau.*{words}"):
        require_well_formed(form)
    with pytest.raises(BrokenInvariant):
        prove(form, CANDIDATE, WITNESS)


@pytest.mark.parametrize(
    "form",
    [
        replace(FORM, lattice=1),
        replace(FORM, lattice=0),
        with_forcing(power=THIRD),
        with_forcing(Z, lattice=3),
        with_term(outer=factor(power=THIRD)),
        with_term(inner=factor(power=THIRD)),
        with_term(kernel=Convolution(WHOLE, factor(Z, lattice=3))),
        with_term(kernel=General(WHOLE, Part(Z, (3, 1)))),
        with_term(kernel=Abel(THIRD)),
        with_term(kernel=General(WHOLE, Part(V, (1, 3)))),
    ],
)
def test_only_the_muntz_proof_needs_the_lattice(form):
    require_well_formed(form)
    for door in (
        require_on_lattice,
        lambda form: Linearised(form, CANDIDATE, (), None),
        lambda form: residuals_of(form, Models(form.gamma, 30), CANDIDATE),
    ):
        with pytest.raises(BrokenInvariant):
            door(form)


def test_the_door_stops_a_quotient_that_the_reduction_did_not_prove(monkeypatch):
    def unproved(expr, symbol, point, order):
        return Removable(expr, symbol, order, symbol - point)

    monkeypatch.setattr("abeltau.reduction.kernel_splitting.divide_out_zero", unproved)
    form = normal_form(abeltau.Problem("y = int((1/s-1/t)*s*sin(t-s)/((1-s/t)*(t-s)))"))
    with pytest.raises(BrokenInvariant, match="does not vanish"):
        prove(form, CANDIDATE, WITNESS)
