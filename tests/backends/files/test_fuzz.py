"""Damaged files give a sound model or an OrlopError that names the line."""

import os
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol
from orlop.backends.files.words import encode, spans

LP = b"""\\ a comment
Maximize
 gain: 3 x(a,1) + 2.5x(b,1) - y + z[1] + 4 - [ 2 y ^ 2 + y*z[1]]/2
Subject To
 room: x(a,1) + x(b,1) <= 6
 disc: w + [ y^2 - 3 w * x(a,1) ] <= 9
 -y+2 z[1]>=-1e1
 gate: x(b,1) = 1 -> - y + w <= 3
Lazy Constraints
 even : x(a,1) - w = 0
Bounds
 -inf <= y <= 5
 w free
 2 <= z[1] <= 8
General
 x(a,1)
Binary
 x(b,1)
Semi-continuous
 z[1]
SOS
 pair: S2:: y:1 w:2.5 z[1]:-3
 S1 :: x(a,1) : 1 y : 2
End
"""
MPS = b"""* a comment
NAME          small
OBJSENSE
    MAX
ROWS
 N  gain
 L  room(1)
 G  room(2)
 E  even
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x(a)      gain      3              room(1)   1
    MARKER    'MARKER'                 'INTEND'
    x(b)      room(2)   2.5            even      -1
    y         gain      0              $ empty
RHS
    RHS       room(1)   6              gain      -4
RANGES
    RANGE     even      2
BOUNDS
 UP BOUND     x(a)      1
 MI BOUND     x(b)
 LO BOUND     y         2
 SC BOUND     y         8
SOS
 S2 SOS pair 1
    pair x(a) 1
    x(b) 2
    y:3
QUADOBJ
    y y -2
    x(a) y 1
QCMATRIX room(1)
    x(b) y 0.5
    y x(b) 0.5
INDICATORS
 IF room(2) x(a) 0
ENDATA
"""
PIECES = [
    *rb"+ - : <= = [ ] ( ) , ^ * \ $ % . %FF () inf -inf".split(),
    *b"nan 1e999 1e308 -1e308 1_0 end free st NAME RHS -> :: S1 S2 SOS IF / /2 ^2 QMATRIX QSECTION".split(),
    *(b"", b" ", b"\n", b"\t", b"\r", b"\0", b"\xff", "é٣".encode(), b"9" * 400, b"(" * 300, b"Constant"),
]


def mutated(valid, chance):
    parts = re.split(chance.choice([rb"(\s+)", rb"(\n)", rb"(?s)(.)"]), valid)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, piece = chance.randrange(len(parts)), chance.choice(chance.choice([PIECES, parts]))
        parts[at : at + chance.choice([0, 1, 1, 3, 40])] = [piece]
    return b"".join(parts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("form", "valid"), [("lp", LP), ("mps", MPS)], ids=["lp", "mps"])
def test_a_damaged_file_is_a_model_or_a_clear_error(tmp_path, form, valid):
    file, models = tmp_path / f"damaged.{form}", 0
    file.write_bytes(valid)
    assert ol.read(file).global_constraints and ol.read(file).nonlinearity
    for seed in range(int(os.environ.get("ORLOP_FUZZ_SEEDS", "250"))):
        file.write_bytes(mutated(valid, random.Random(seed)))
        try:
            model = ol.read(file)
        except ol.DataError as error:
            message = str(error)
        else:
            models, message, columns, rows = models + 1, None, model.columns, model.rows
            assert rows.matrix.shape == (rows.blocks.starts[-1], columns.blocks.starts[-1])
            assert np.isfinite(
                [*rows.matrix.data, *model.objective.coefficients, model.objective.constant]
            ).all()
            assert not np.isnan([*rows.lower, *rows.upper, *columns.lower, *columns.upper]).any()
            assert columns.integer[model.implications.trigger].all()
            assert len(model.implications) == model.implications.rows.blocks.starts[-1]
        assert message is None or re.search(r", line \d+: |is not text|is empty|not finite", message)
    assert models > 10


@given(st.lists(st.sampled_from(["a", "é", "b" * 7, "c" * 130, " ", "\n"]), max_size=30).map("".join))
def test_words_are_those_that_python_finds(text):
    starts, ends, lines = spans(text.encode())
    codes, vocabulary = encode(text.encode(), starts, ends)
    expected = [(word, number) for number, line in enumerate(text.split("\n"), 1) for word in line.split()]
    assert list(zip(vocabulary.texts[codes], lines, strict=True)) == expected
    assert len(vocabulary) == len(set(text.split()))
