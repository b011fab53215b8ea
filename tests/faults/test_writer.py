"""No command's output destroys a file, mixes with another run's, or is lost."""

import os
import re
import sqlite3
import stat
import threading
from contextlib import closing
from pathlib import Path

import pytest

import natpar_analytic as npa
from natpar_analytic._cli import main, progress, records
from natpar_analytic._report import layouts
from natpar_analytic._run.batch import checkpoint, pools

PLAIN = """format = 1
[risks.R]
hazard = { kind = "uniform", loc = 0, scale = 1 }
vulnerability = { kind = "tabulated", file = "damage.csv", index = "x", damage = "d" }
exposure = { kind = "fixed", value = 100 }
"""
FITTED = PLAIN.replace('"uniform", loc = 0, scale = 1', '"normal", file = "past.csv", column = "x"')
INPUTS = {
    "s.toml": PLAIN,
    "f.toml": FITTED,
    "damage.csv": "x,d\n0,0\n0.5,0\n1,1\n",
    "past.csv": "year,x\n" + "".join(f"{2000 + i},{i * 7 % 20 / 20}\n" for i in range(20)),
    "years.csv": "loss\n" + "".join(f"{max(0, i - 99.5)}\n" for i in range(200)),
    "sites.csv": "site,exposure.value\na,100\nb,170\n",
}
# Each command, one of its tables, and the inputs that it has.
COMMANDS = {
    "report s.toml": ("curves.csv", ["s.toml", "damage.csv"]),
    "price f.toml": ("fits.csv", ["f.toml", "past.csv"]),
    "sensitivities s.toml": ("sensitivities.csv", ["s.toml", "damage.csv"]),
    "fit f.toml --family normal": ("fit.csv", ["f.toml", "past.csv", "damage.csv"]),
    "fit past.csv --family normal": ("fit.csv", ["past.csv"]),
    "verify s.toml years.csv": ("exact_ept.csv", ["s.toml", "damage.csv", "years.csv"]),
}
BATCH = "batch s.toml sites.csv --workers 1"
PRICE = {"report.html", "figures.csv", "curves.csv"}
ORD = {"ord_ept.csv", "ord_alt.csv", "ord_summary.csv"}
FITS = {"fits.csv", "intervals.csv", "backtest.csv"}
OUT = Path("o")


@pytest.fixture(autouse=True)
def natpar(tmp_path, monkeypatch, capsys):
    """Run a command among the inputs, for its status and what it says on standard error."""
    monkeypatch.chdir(tmp_path)
    for name, text in INPUTS.items():
        Path(name).write_text(text)

    def run(command, out="o"):
        with pytest.raises(SystemExit) as ended:
            main([*command.split(), "--out", out])
        return ended.value.code, capsys.readouterr().err

    return run


@pytest.fixture
def refused(natpar, monkeypatch):
    """Require that a command stops with these words before any work, and changes nothing."""

    def run(words, command, out="o"):
        before = everything()
        with monkeypatch.context() as patch:
            for owner, work in (progress, "run_with_progress"), (records, "compare"):
                patch.setattr(owner, work, lambda *_: pytest.fail("the work began"))
            patch.setattr(pools, "results", lambda *_: pytest.fail("the work began"))
            status, said = natpar(command, out)
        assert (status, words in said) == (2, True), said
        assert everything() == before

    return run


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def names():
    return {path.name for path in OUT.iterdir()}


def without_digests():
    """Make the folder's pages as release b0ec45c wrote them."""
    for page in OUT.glob("*.html"):
        text, found = re.subn(r"(?s)<!-- natpar wrote.*?-->\n", "", page.read_text("utf-8"))
        assert found == 1
        page.write_text(text, "utf-8")


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_replaces_an_input_through_a_link(refused, command, link):
    table, inputs = COMMANDS[command]
    OUT.mkdir()
    for name in inputs:
        link(OUT / table, Path(name).absolute())
        refused("one of the inputs", command)
        (OUT / table).unlink()


@pytest.mark.parametrize("out", [".", "new/..", "here", "{}"])
def test_no_spelling_of_the_folder_hides_an_input(refused, tmp_path, out):
    Path("damage.csv").rename("curves.csv")
    Path("s.toml").write_text(PLAIN.replace("damage.csv", "curves.csv"))
    Path("here").symlink_to(".")
    refused("one of the inputs", "report s.toml", out.format(tmp_path))


@pytest.mark.parametrize("ending", ["", ".problems.csv", ".checkpoint", ".checkpoint-journal"])
def test_a_batch_replaces_no_input(refused, ending):
    """Not even the file of another risk, or of a site that fails."""
    other = FITTED.replace("format = 1", "").replace("risks.R", "risks.other")
    Path("s.toml").write_text(PLAIN + other)
    Path("sites.csv").write_text("site,vulnerability.file,exposure.value\na,a.csv,1\nb,b.csv,\n")
    for name in "a.csv", "b.csv":
        Path(name).write_text(INPUTS["damage.csv"])
    for name in "s.toml", "sites.csv", "damage.csv", "past.csv", "a.csv", "b.csv":
        (link := Path(f"r.csv{ending}")).hardlink_to(name)
        refused("one of the inputs", f"{BATCH} --risk R --restart", "r.csv")
        with pytest.raises(npa.InputError, match="one of the inputs"):
            npa.batch("s.toml", "sites.csv", "r.csv", risk="R")
        link.unlink()


def test_a_stale_table_that_is_an_input_stays(natpar):
    natpar("report f.toml")
    hazard = '"empirical", file = "o/backtest.csv", column = "reading"'
    Path("s.toml").write_text(PLAIN.replace('"uniform", loc = 0, scale = 1', hazard))
    status, said = natpar("price s.toml")
    assert (status, names()) == (0, PRICE | {"fits.csv", "backtest.csv"}), said


@pytest.mark.parametrize("earlier", ["digests", "no digests", "no page"])
def test_no_table_of_an_earlier_report_is_left(natpar, earlier):
    for command, expected in [
        ("report f.toml", PRICE | ORD | FITS),
        ("report s.toml", PRICE | ORD),
        ("price f.toml", PRICE | {"fits.csv"}),
        ("price s.toml", PRICE),
    ]:
        status, said = natpar(command)
        assert (status, names()) == (0, expected), said
        if earlier == "no digests":
            without_digests()
        elif earlier == "no page":
            (OUT / "report.html").unlink()


def test_commands_share_a_folder_and_run_again_with_or_without_digests(natpar):
    commands = [c for c in COMMANDS if not c.startswith(("price", "fit past"))]
    commands.append("sensitivities s.toml --second")
    assert [natpar(command)[0] for command in commands] == [0] * 5
    each = layouts.VERIFICATION, layouts.SENSITIVITIES, layouts.FIT
    assert names() == PRICE | ORD | {name for page, tables in each for name in (page, *tables)}
    first = everything()
    without_digests()
    assert [natpar(command)[0] for command in commands] == [0] * 5
    assert everything() == first


@pytest.mark.parametrize("released", [False, True])
def test_a_users_tables_and_edits_are_never_removed(natpar, refused, released):
    natpar("report s.toml")
    if released:
        without_digests()
    theirs = {
        "fits.csv": "my,fits\n1,2\n",
        "ord_ept.csv": "SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,1,1,100.0,5.0\n",
        "ord_alt.csv": (OUT / "ord_alt.csv").read_text() + "checked\n",
    }
    for name, text in theirs.items():
        (OUT / name).write_text(text)
    for _ in range(2):
        status, said = natpar("price s.toml")
        assert (status, names()) == (0, PRICE | set(theirs))
        assert all(f"Left {OUT / name}" in said for name in theirs)
    assert {name: (OUT / name).read_text() for name in theirs} == theirs
    refused("natpar did not write it", "report s.toml")


@pytest.mark.parametrize("name", ["figures.csv", "report.html"])
def test_one_changed_digit_is_an_edit(natpar, refused, name):
    natpar("price s.toml")
    (OUT / name).write_bytes(
        (OUT / name).read_bytes().replace(b"100", b"101", 1).replace(b"25", b"26")
    )
    refused("edited since", "price s.toml")


def test_a_table_much_younger_than_its_released_page_was_edited(natpar):
    natpar("report s.toml")
    without_digests()
    later = (OUT / "report.html").stat().st_mtime + 3600
    os.utime(OUT / "ord_alt.csv", (later, later))
    assert (natpar("price s.toml")[0], names()) == (0, PRICE | {"ord_alt.csv"})


@pytest.mark.parametrize("command", COMMANDS)
def test_a_users_file_is_not_replaced(refused, command):
    OUT.mkdir()
    (OUT / COMMANDS[command][0]).write_text(
        "SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,2,1,5,5\n"
    )
    refused("natpar did not write it", command)


def test_a_batch_replaces_its_results_but_no_file_of_the_users_beside_them(natpar, refused):
    Path("r.csv").write_text("old")
    assert natpar(BATCH, "r.csv")[0] == 0
    assert Path("r.csv").read_text().startswith("scope,")
    Path("r.csv.problems.csv").write_text("my notes\n")
    refused("natpar did not write it", BATCH, "r.csv")
    with closing(sqlite3.connect("q.csv.checkpoint")) as theirs:
        theirs.execute("CREATE TABLE rows (mine)")
    refused("this is no checkpoint", f"{BATCH} --restart", "q.csv")


@pytest.mark.parametrize("out", ["s.toml", "s.toml/o", "/proc/o", "new/" + "x" * 300, "loop"])
@pytest.mark.parametrize("command", [*COMMANDS, BATCH])
def test_an_unwritable_place_is_found_first(refused, command, out):
    if out.startswith("/proc") and not Path("/proc").is_dir():
        pytest.skip("needs a folder that even an administrator cannot write to")
    Path("loop").symlink_to("loop")
    refused("cannot be written", command, out + "/r.csv" * (command == BATCH))


def test_a_read_only_file_and_a_pipe_are_refused(refused, monkeypatch):
    OUT.mkdir()
    os.mkfifo(OUT / "curves.csv")
    refused("not an ordinary file", "price s.toml")
    Path("r.csv").write_text("old")
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
    refused("read-only", BATCH, "r.csv")


def test_a_run_that_fails_late_leaves_no_folder(natpar, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = everything()
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in natpar("price s.toml", "a/b")[1]
    monkeypatch.setattr(pools, "results", full)
    assert "No space left" in natpar(BATCH, "a/b/r.csv")[1]
    assert everything() == before


@pytest.mark.parametrize(
    ("command", "out", "name"), [("price s.toml", "o", "figures.csv"), (BATCH, "o/r.csv", "r.csv")]
)
def test_a_replaced_file_keeps_its_mode_and_its_symbolic_link(natpar, command, out, name):
    natpar(command, out)
    target = (OUT / name).rename("elsewhere.csv")
    (OUT / name).symlink_to(target.absolute())
    target.chmod(0o640)
    Path("backup.csv").hardlink_to(target)
    old = target.read_text()
    Path("damage.csv").write_text("x,d\n0,0\n0.7,0\n1,1\n")
    assert natpar(command, out)[0] == 0
    assert (OUT / name).is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert Path("backup.csv").read_text() == old != target.read_text()


def test_results_are_on_the_disk_before_the_checkpoint_goes(monkeypatch):
    synced, fsync = [], os.fsync

    def watched(descriptor):
        fsync(descriptor)
        if Path("r.csv.checkpoint").exists():
            synced.append((os.fstat(descriptor).st_ino, Path("r.csv").exists()))

    monkeypatch.setattr(os, "fsync", watched)
    npa.batch("s.toml", "sites.csv", "r.csv", workers=1)
    assert synced == [(Path("r.csv").stat().st_ino, False), (Path().stat().st_ino, True)]
    assert not Path("r.csv.checkpoint").exists()


def test_a_second_batch_that_waits_out_the_first_is_told_so(monkeypatch):
    waiting, said, connect = threading.Event(), [], sqlite3.connect

    def watched(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(lambda _: waiting.set())
        return database

    def second():
        with pytest.raises(npa.InputError) as refusal:
            npa.batch("s.toml", "sites.csv", "r.csv", workers=1)
        said.append(str(refusal.value))

    def start_the_second(done, total):
        if done == total:
            monkeypatch.setattr(sqlite3, "connect", watched)
            rival.start()
            assert waiting.wait(60)

    monkeypatch.setattr(checkpoint, "_PATIENCE", 60)
    rival = threading.Thread(target=second)
    npa.batch("s.toml", "sites.csv", "r.csv", workers=1, progress=start_the_second)
    rival.join()
    assert ["has just ended" in each for each in said] == [True]
    assert {path.name for path in Path().iterdir()} == {*INPUTS, "r.csv"}
