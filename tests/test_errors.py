"""An error keeps its place, its field and its advice as data, however it travels."""

import pickle
from pathlib import Path

import pytest

import natpar_analytic as npa
from natpar_analytic._cli.flags import with_fit_flags, with_flags
from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.losses import read_years
from natpar_analytic._io.scenario.entry import Entry, UnknownKeyError


@pytest.mark.parametrize("args", [(), ("a {b} 'c'",), ("a", 2), (3,)])
def test_a_plain_error_is_like_any_value_error(args):
    error = InputError(*args)
    assert (str(error), error.args, type(str(error))) == (str(ValueError(*args)), args, str)
    assert (error.places, error.field, error.options) == ((), None, [])


def test_the_field_survives_a_scenario_and_a_pickle():
    entry = Entry(Path("s.toml"), ("risks", "a b", "exposure"), {"value": -1.0})
    with pytest.raises(InputError) as raised:
        entry.build(npa.Fixed)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert error.places == ("s.toml", 'risks."a b".exposure', "Fixed")
        assert error.field == "value"
        assert str(error).startswith('s.toml: risks."a b".exposure: Fixed: value must be')
        assert error.args == (str(error),)


def test_an_unknown_key_is_the_field():
    with pytest.raises(UnknownKeyError) as raised:
        Entry(Path("s.toml"), (), {"workers": 2}).allow(["title"])
    error = pickle.loads(pickle.dumps(raised.value))
    assert (type(error), error.field) == (UnknownKeyError, "workers")
    assert with_flags(error.message) == "s.toml: workers: unknown key. The keys are title."


def test_advice_is_worded_for_each_reader():
    with pytest.raises(InputError) as raised:
        read_years({"sample": [1], "loss": [1.5]})
    error = pickle.loads(pickle.dumps(raised.value.within("outer")))
    assert [(each.name, each.value) for each in error.options] == [("columns", {"year": "sample"})]
    assert str(error).endswith('say so with columns = {"year": "sample"}')
    assert with_flags(error.message).endswith("say so with --column year=sample")


@pytest.mark.parametrize("cell", ['x" give periods "', "{0} {periods}", 'x" days = 3 "'])
def test_a_users_text_is_never_reworded(cell):
    with pytest.raises(InputError) as raised:
        read_years({"year": [1], "loss": [cell]})
    message = raised.value.message
    assert cell in message
    assert with_flags(message) == with_fit_flags(message, ["days"]) == message


def test_only_the_given_place_is_dropped():
    error = InputError(Option("rate") + " is wrong", place="EventTable")
    assert str(error.without("EventTable").within("e.csv")) == "e.csv: rate is wrong"
    assert str(error.without("Risk").within("e.csv")) == "e.csv: EventTable: rate is wrong"


def test_a_note_marks_its_option():
    notes = read_years({"year": [1, 2], "loss": [1.5, 2.5]}).notes
    assert any(note.endswith("give periods.") for note in notes)
    assert any(with_flags(note).endswith("give --periods.") for note in notes)
