"""The short cuts through a long table give what the careful reader does."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from natpar_analytic import InputError, Layer
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.events import read_events
from natpar_analytic._io.tables import delimited, footers, read_table


@pytest.fixture
def long(tmp_path, monkeypatch):
    """Save a file that is read as a long one would be, a few rows at a time."""
    monkeypatch.setattr(delimited, "LONG_BYTES", 0)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 16)

    def save(*lines):
        (file := tmp_path / "t.csv").write_text("\n".join([*lines, ""]))
        return file

    return save


def events(file):
    keys = {name: name for name in ("event", "rate", "loss", "exposure")}
    return read_events(Entry(file.with_name("s.toml"), ("events",), {"file": file.name, **keys}))


def test_a_late_comma_decides_the_mark_of_the_whole_column(long):
    rows = [f"{i},1.234" for i in range(60)]
    assert read_table(long("id,x", *rows), "x").amounts("x") == [1.234] * 60
    assert read_table(long("id,x", *rows, '60,"2,5"'), "x").amounts("x") == [1234] * 60 + [2.5]
    with pytest.raises(InputError, match=r"line 2.*could be 1\.234 or 1234"):
        read_table(long("id,x", *rows, '60,"2,500"'), "x").amounts("x")


@pytest.mark.parametrize("spelling", ["{}", "{:05}", "EQ{}"])
def test_events_are_named_as_written_and_may_not_repeat(long, spelling):
    header, name = "event,rate,loss,exposure", spelling.format
    rows = [f"{name(100 - i)},1.234e-07,5,10" for i in range(60)]
    found = pickle.loads(pickle.dumps(events(long(header, *rows, f"{name(7)},0.1,20,10"))))
    assert found.columns["rate"].tolist() == [1.234e-07] * 60 + [0.1]
    with pytest.raises(InputError, match=rf"\b{name(7)} \(line 62\)"):
        found.build(Layer(0), 1e-6)
    with pytest.raises(InputError, match=f'line 62: event "{name(99)}" is also on line 3'):
        events(long(header, *rows, rows[1]))


@given(st.lists(st.text("019a-\x01", max_size=3), min_size=1))
def test_every_shape_of_label_is_found(cells):
    assert footers._shapes(cells) == {c.replace("1", "0").replace("9", "0") for c in cells}
