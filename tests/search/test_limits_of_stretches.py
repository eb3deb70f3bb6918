"""Stretches at their limits: of memory, of the number of pieces, and of the range of floats."""

import pytest
from flint import arb
from mesh_support import form_of
from support import assert_encloses, truth

import abeltau
from abeltau import limits
from abeltau.balls.floats import in_floats
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.search.pieces.draft import Drafter


def test_a_stretch_counts_its_memory_before_it_is_entered_and_gives_it_back():
    with in_floats(64):
        ledger = Ledger(form_of("y = 1 - I^0.5(y)"), Resolution(2, 4, 10, 64), arb(2.0**-30))
        ledger.enter(Piece(Cell(1, 0), (0,), ((1,),)))

        def examine(level):
            stretch = ledger.open_stretch([level] * 2)
            stretch.examine([Piece(cell, (0,), ((1,),)) for cell in stretch.cells])

        with limits.memory_limit("1MiB"):
            for _ in range(5):
                examine(40)
            with pytest.raises(abeltau.InputError, match="past the limit of 1 MiB"):
                examine(400)


def test_a_file_may_hold_as_many_pieces_as_a_solve_may_make(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "piece_work", lambda points, bits: limits.PROOF_WORK / 2 / 10)
    monkeypatch.setattr(limits, "DOUBLED_GAIN", 1_000)
    solution = abeltau.solve("y' = cos(t) - y^3; y(0) = 0", 8, interval=(0, 20), pieces="many")
    solution.save(path := tmp_path / "y.json")
    assert path.read_text().count('"cell"') > 10
    assert abeltau.verify(path).certified


def test_a_correction_that_outgrows_the_floats_leaves_its_cells_to_the_balls(monkeypatch):
    monkeypatch.setattr(Drafter, "corrections", lambda own, drafts, defects: 0 * defects + 1e300)
    solution = abeltau.solve("y' = 1 - y^2; y(0) = 0", 16, interval=(0, 9), pieces="many")
    assert_encloses(solution["y"](1), truth("tanh(t)", "1"), "1e-16")
