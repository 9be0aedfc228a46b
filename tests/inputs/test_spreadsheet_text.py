from hypothesis import given
from hypothesis import strategies as st

from scsim.spreadsheet_text import guard, unguard


@given(st.text("'=+-@ \t\rA1", max_size=5))
def test_guarded_text_is_no_formula_and_reads_back(text):
    cell = guard(text)
    assert not cell.lstrip(" ").startswith(("=", "+", "-", "@"))
    assert not cell.startswith(("\t", "\r"))
    assert unguard(cell) == text
