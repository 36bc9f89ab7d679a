"""A spec as mathematics says what the spec says, and users' text stays text."""

import math
import operator
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import orlop as ol
from examples.lot_sizing.spec import spec as lot_sizing
from orlop.dsl import nodes
from orlop.dsl.notation import marks
from orlop.dsl.notation.formulas import Formulas
from tests.report.specs import MARKUP, every_construct, marked_up

VALUES = {"a": 1.7, "b": -0.6, "c": 2.9}
OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda x, y: x / (y * y + 1),
    "square": lambda x, _: x**2,
    "negate": lambda x, _: -x,
    "root": lambda x, _: np.sqrt(x * x),
}
trees = st.recursive(
    st.sampled_from([*VALUES, "-2", "3e-7"]),
    lambda inner: st.tuples(st.sampled_from(list(OPERATIONS)), inner, inner),
    max_leaves=10,
)


def built(tree, leaf):
    return (
        leaf(tree)
        if isinstance(tree, str)
        else OPERATIONS[tree[0]](*(built(each, leaf) for each in tree[1:]))
    )


def as_python(element):
    """MathML read as a person would, with no brackets but those on the page."""
    parts = [as_python(child) for child in element]
    forms = {"mfrac": "(({})/({}))", "msup": "{}**({})", "msqrt": "sqrt({})"}
    if element.tag in forms:
        return forms[element.tag].format(*parts)
    return "".join(parts) or element.text.translate(str.maketrans("−⋅×", "-**"))


@settings(max_examples=200)
@given(trees)
def test_a_printed_formula_has_the_value_of_its_tree(tree):
    spec = ol.Spec()
    symbols = {name: spec.param(name)[()] for name in VALUES}
    node = built(tree, lambda leaf: symbols[leaf] if leaf in symbols else nodes.Number(float(leaf)))
    formula = Formulas(spec.declarations).expression(node)
    printed = "".join(
        as_python(ElementTree.fromstring(marks.mathml(line))) for line in marks.lines(formula, 20)
    )
    expected = built(tree, lambda leaf: VALUES.get(leaf) or float(leaf))
    assert eval(printed, {"sqrt": math.sqrt, **VALUES}) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def squeezed(text):
    return re.sub(r"\\(?:mathit|mathrm|text)\{([\w\\]+)\}|\s", r"\1", text)


@pytest.mark.parametrize("form", [ol.Spec.to_latex, ol.Spec.to_markdown])
def test_lot_sizing_reads_as_on_paper(form):
    text = squeezed(form(lot_sizing))
    assert r"stock_{p,w-1}+make_{p,w}=demand_{p,w}+stock_{p,w}\quad\forallp\inproduct,w\inweek" in text
    assert r"\sum_{p\inproduct}make_{p,w}\leqcapacity_{w}" in text
    assert r"setup_{p,w}=0\impliesmake_{p,w}\leq0" in text
    assert r"0\leqmake_{p,w}\leqcapacity_{w}" in text


def test_a_sum_that_ends_before_its_product_is_bracketed():
    spec = ol.Spec()
    i = spec.set("i")
    x, a = spec.var("x", i), spec.param("a")
    spec.constraint("c", ol.sum(x[i], over=i) * a <= a * ol.sum(x[i] + 1, over=i))
    assert r"\Bigl(\sum_{i\inI}x_{i}\Bigr)\cdota\leqa\cdot\sum_{i\inI}(x_{i}+1)" in squeezed(spec.to_latex())


def test_no_two_indices_or_symbols_share_a_letter():
    spec = ol.Spec()
    sets = [spec.set(name) for name in ("site", "scenario", "s", "S", "ss", "2", "产品")]
    spec.param("i")
    indices = [*sets, sets[0].alias("other site")]
    formulas = Formulas(spec.declarations)
    letters = [marks.tex(formulas.letter(each)) for each in indices]
    assert len({*letters, "i"}) == len(letters) + 1


def test_the_sample_spec_holds_every_kind_of_node():
    def kinds(base):
        return {kind for each in base.__subclasses__() for kind in (each, *kinds(each))}

    seen = {type(n) for each in every_construct().declarations for part in each.parts() for n in part.walk()}
    leaves = {
        kind for kind in kinds(nodes.Node) if kind.__module__ == nodes.__name__ and not kind.__subclasses__()
    }
    assert leaves <= seen


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("make", [every_construct, marked_up])
def test_the_latex_compiles(make, tmp_path):
    (tmp_path / "spec.tex").write_text(make().to_latex(), encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "spec.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_text_brings_no_command_or_special_character_into_latex():
    text = marked_up().to_latex()
    assert r"\textbackslash{}input\{secret\}" in text
    assert not re.search(r"\\input|\\undefined|(?<!\\)[%#]|[~\x1b]|<script", text)


def test_text_brings_no_markup_into_markdown():
    spec = marked_up()
    inline = [each for token in MarkdownIt().parse(spec.to_markdown()) for each in token.children or [token]]
    assert not {"html_inline", "html_block", "link_open", "image", "code_inline"} & {
        each.type for each in inline
    }
    assert marks.flat(spec.name) == next(each.content for each in inline if each.type == "text")


@pytest.mark.parametrize("make", [every_construct, marked_up])
def test_the_notebook_display_is_well_formed(make):
    page = ElementTree.fromstring(make()._repr_html_().replace("\x1b", ""))
    assert len(page.findall(".//math")) >= len(make().declarations)
    assert not page.findall(".//script") and not page.findall(".//img")
    assert (MARKUP[0] in "".join(page.itertext())) == (make is marked_up)
