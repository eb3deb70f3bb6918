"""CSV, LaTeX and HTML hold the study's numbers, and users' text stays text."""

import base64
import csv
import re
from decimal import Decimal
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import abeltau
from abeltau import report
from abeltau.report.latex import escape
from abeltau.studies import summary

NAME = '</title><script>alert(1)</script> $x_$ \\input{a} 100% & "b" \x1b'
PROBLEM = abeltau.Problem("y_1 = 1 - c I[1/2]((1 + t) y_1)", parameters={"c": "i"}, name=NAME)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def study():
    return abeltau.study(PROBLEM, "4:12:4")


def test_csv_holds_every_number_of_the_json(study):
    lines = csv.DictReader(report.to_csv(study).splitlines())
    for line, row in zip(lines, study.rows, strict=True):
        own = row["unknowns"]["y_1"]
        for key in ("error_lower", "error_bound", "error_l2_bound", "tau_max", "perturbation_l2"):
            assert line[key] == own[key]
        for key in ("tau", "tau_imag"):
            assert [line[f"{key}_{k}"] for k in (1, 2, 3)] == own[key]


def test_no_csv_cell_is_a_formula():
    sweep = abeltau.sweep("y = mid - int(y(s))", {"mid": "-1,-1/2,-pi+1"}, 5, [1])
    header, *lines = csv.reader(report.to_csv(sweep).splitlines())
    assert header[0] == "parameter mid" and len(set(header)) == len(header)
    assert [line[0] for line in lines] == ["-1", "'-1/2", "'-pi + 1"]


@given(st.integers(1, 999_999), st.integers(-20_000, 400))
def test_cells_round_bounds_outward(digits, exponent):
    value = f"{digits}e{exponent}"
    own = {"error_lower": value, "tau_max": value, "tau_is_zero": False}
    low, high = (Decimal(summary.cell(own, key)) for key in ("error_lower", "tau_max"))
    assert low <= Decimal(value) <= high <= low * Decimal("1.01")


def test_latex_is_a_booktabs_table_of_the_bounds(study):
    text = report.to_latex(study)
    assert re.findall(r"\\(\w+)rule", text) == ["top", "mid", "bottom"]
    assert r"\input" not in text and r"100\% \&" in text and "$y_{1}$" in text and text.isascii()
    [last] = [line for line in text.splitlines() if line.startswith("12 & ")]
    mantissa, exponent = re.findall(r"\$(\S+) \\times 10\^\{(\S+)\}\$", last)[1]
    bound = study.rows[-1]["unknowns"]["y_1"]["error_bound"]
    assert Decimal(f"{mantissa}e{exponent}") == Decimal(bound)


@given(st.text(st.characters() | st.sampled_from("\\{}$&#^_%~αé")))
def test_escaped_text_has_no_special_character_left(text):
    harmless = r"\$(\\[A-Za-z]+|[<>|-])\$|\\[#$%&_{}]|\\[`'^~\"rHvc]\{\w?\}|\{([-`]|\\ss|\\o|\\l)\}"
    rest = re.sub(harmless, "", escape(text))
    assert rest.isascii() and rest.isprintable() and not set(rest) & set("\\{}$&#^_%~")


def test_a_long_table_is_continued():
    text = report.to_latex(abeltau.study(abeltau.Problem("θ = t", name="Two % tables"), "1:50:1"))
    assert text.count(r"\begin{table}") == 2 and r"for $\theta$," in text
    labels = re.findall(r"\\label\{(.*)\}", text)
    assert labels == ["tab:two-tables-theta", "tab:two-tables-theta-2"]


def test_the_report_is_self_contained(study):
    page = Page(report.to_html(study))
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    assert NAME[:-1] in page.text and "\x1b" not in page.text
    assert study.remark["reason"] in page.text
    assert study.rows[0]["unknowns"]["y_1"]["tau"][2] in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 4
    for source in sources:
        data = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(data).tag.endswith("svg")


def test_the_report_explains_itself_and_is_typeset():
    study = abeltau.study("D^0.5 x = -y; y = 1 + I^0.5 x; x(0) = 1", "4:20:4")
    html = report.to_html(study)
    page = Page(html)
    for words in (
        f"abeltau {abeltau.__version__}",
        "arXiv:2107.12693",
        "falls at the same rate as its τ",
        "γ = 2, the common denominator",
        "D is the Caputo derivative",
    ):
        assert words in page.text
    for formula in re.findall("<math.*?</math>", html):
        ElementTree.fromstring(formula)
    assert "<msup><mi>D</mi>" in html and "^(" not in page.text and "10<sup>−" in html
    slope = study.rates["x"]["error"]["fits"]["geometric"]["digits_per_degree"]
    assert f"<msup><mn>10</mn><mrow><mrow><mo>−</mo><mn>{slope}</mn>" in html
    spans = [2 if "class" in attributes else 1 for tag, attributes in page.tags if tag == "figure"]
    assert spans == [1, 1, 1, 1, 2]


def test_results_display_in_a_notebook(study):
    solution, sweep = abeltau.solve(PROBLEM, 5), abeltau.sweep(PROBLEM, {"c": "1,1/0"}, 5, [1])
    for result, words in (
        (study, "Verdict on the Remark"),
        (solution, solution.to_json()["unknowns"]["y_1"]["error_bound"]),
        (abeltau.solve(PROBLEM, 5, certify=False), "not certified"),
        (sweep, "failed: "),
    ):
        page = Page(result._repr_html_())
        tags = {tag for tag, _ in page.tags}
        assert "table" in tags and "script" not in tags
        assert words in page.text and NAME[:-1] in page.text
