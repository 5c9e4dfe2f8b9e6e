import re
from typing import NamedTuple

import pytest


class Sitting(NamedTuple):
    status: int
    text: str

    @property
    def questions(self):
        return len(re.findall(r"^Question \d+\.", self.text, re.MULTILINE))

    @property
    def totals(self):
        """The rows of the last table, with single spaces."""
        return [
            " ".join(line.split()) for line in self.text.rpartition("Totals\n")[2].splitlines()
        ][2:]


@pytest.fixture
def sit(run, capsys, monkeypatch, tmp_path):
    """Run a command as if at a terminal, in `tmp_path`.

    An answer "~words" picks the option that has those words, and "~one&two" two of them. An
    exception is raised at its prompt. A prompt for which no answer is left fails the test.
    """
    monkeypatch.chdir(tmp_path)
    for module in ("check", "init"):
        monkeypatch.setattr(f"emisfact.cli.{module}.is_terminal", lambda: True)

    def command(line, *answers):
        shown, left = [], list(answers)

        def number_of(words):
            question = "".join(shown).rpartition("\nQuestion ")[2]
            found = re.search(rf"^ +(\d+)\. .*{re.escape(words)}", question, re.MULTILINE)
            assert found, f"No option has '{words}':\n{''.join(shown)}"
            return found[1]

        def typed():
            shown.extend(capsys.readouterr())
            assert left, "".join(shown)
            answer = left.pop(0)
            if not isinstance(answer, str):
                raise answer
            shown.append("\n")
            return " ".join(map(number_of, answer[1:].split("&"))) if answer[:1] == "~" else answer

        monkeypatch.setattr("builtins.input", typed)
        outcome = run(*line.split())
        text = "".join([*shown, outcome.err, outcome.out])
        assert not left, text
        return Sitting(outcome.status, text)

    return command
