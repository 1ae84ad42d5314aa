"""The words of a suggested command, as the system's own shell reads them."""

import json
import subprocess
import sys

from lsgo_cluster._words import as_command, as_typed

WORDS = [
    *("results\\my study", "C:\\my results\\", "it's", 'a "b" & c', 'a\\"b', "MOS=MOS-2", "a,b;c", ""),
    *("%PATH%", "5\\% ^", "$HOME `echo`", "a|b>c", "(*)"),
]


def test_the_shell_hands_on_each_word_as_it_was(tmp_path):
    command = as_command(
        [sys.executable, "-S", "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", *WORDS]
    )
    assert json.loads(subprocess.check_output(command, shell=True, cwd=tmp_path)) == WORDS


def test_on_windows_a_path_has_double_quotes_or_none(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_typed("C:\\results\\quick") == "C:\\results\\quick"
    assert as_typed("results\\my study") == '"results\\my study"'
