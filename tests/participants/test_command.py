"""Entries in other languages."""

import shutil

import pytest
from support import CHECKOUT, near, needs_sandbox

from bellgame.harness import UsageError, run

pytestmark = needs_sandbox

# Answers +1 until told of a round, and from then on stays silent.
SHELL = """
while read -r word n rest; do
  case $word in
    set) [ "$n" = greeting ] && echo "$rest" >&2 ;;
    emit) for i in $(seq "$n"); do echo 0.5; done ;;
    measure) for i in $(seq "$n"); do read -r line; echo {answer}; done ;;
    learn) for i in $(seq "$n"); do read -r x y a b; heard=$((a - b)); done ;;
  esac
done
"""


def entry(folder, answer="1", manifest='command = ["sh", "model.sh"]'):
    (folder / "model.sh").write_text(SHELL.format(answer=answer))
    (folder / "bellgame.toml").write_text(f'hidden = ["u"]\n{manifest}')
    return folder


@pytest.mark.parametrize(
    ("folder", "program"), [("epr_simple_r", "Rscript"), ("epr_simple_js", "node")]
)
def test_the_examples_reproduce_epr_simple(folder, program):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    entry = CHECKOUT / "examples" / folder
    result = run(entry, trials=100_000, rounds=20, seed=1, audit=True, sandbox="require")
    assert (result.verdict, result.audit and result.audit.passed) == ("loophole", True), (
        result.summary
    )
    assert result.selected.S == near(2.797, result.selected.stderr, 0.002)
    assert result.itt.S == near(1.895, result.itt.stderr, 0.002)
    assert result.selected.efficiency == near(0.825, 0.0027, 0.002)
    everything = run(entry, trials=20, lockstep=True, parameters={"threshold": 0})
    assert everything.selected.pairs == 20


def test_parameters_delays_and_learning(tmp_path, capfd):
    manifest = 'command = ["sh", "model.sh"]\nlearns = true\nprotocol = "coincidence"\n'
    folder = entry(tmp_path, '"${heard:-1} 0.5"', manifest + '[parameters]\ngreeting = "hello"')
    result = run(folder, trials=9, rounds=3, parameters={"greeting": "$(good) day"})
    assert (result.forfeit, result.protocol, result.selected.pairs) == (None, "coincidence", 3)
    assert "[alice] $(good) day" in capfd.readouterr().err


def test_the_command_is_confined(tmp_path):
    (tmp_path / "entry").mkdir()
    folder = entry(tmp_path / "entry", f'"$(cat {tmp_path}/private || echo 0)"; touch note')
    (tmp_path / "private").write_text("1")
    assert run(folder, trials=2, sandbox="require").selected.pairs == 0
    assert not (folder / "note").exists()
    assert run(folder, trials=2, sandbox="off").selected.pairs == 2
    assert (folder / "note").exists()


@pytest.mark.parametrize(
    ("answer", "words"),
    [("hello", "wrote the line 'hello'"), ("2", "2 as an outcome"), ("1; exit 3", "code 3")],
)
def test_a_wrong_line_forfeits(tmp_path, answer, words):
    assert words in run(entry(tmp_path, answer), trials=4, rounds=2).forfeit.reason


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        ('comand = ["sh"]', "unknown field `comand`"),
        ('command = "sh model.sh"', "Expected `array`"),
        ("command = [", "cannot be used"),
        ('command = ["no-such-interpreter"]', "not on PATH"),
        ('command = ["./model.sh"]', "cannot be run"),
    ],
)
def test_a_wrong_manifest(tmp_path, manifest, words):
    with pytest.raises(UsageError, match=words):
        run(entry(tmp_path, manifest=manifest))


def test_a_shell_can_fork_while_its_children_end(tmp_path):
    result = run(entry(tmp_path, "1 | cat | cat"), trials=200, rounds=10, audit=True)
    assert (result.forfeit, result.audit and result.audit.passed) == (None, True)
