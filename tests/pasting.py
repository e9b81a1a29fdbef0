"""Where our command is, and what this platform's shell makes of a line that we print."""

import os
import re
import shlex
import shutil
import sysconfig

UPSTREAM = shutil.which("upstream", path=sysconfig.get_path("scripts"))


def words_of(line):
    """On Windows, a backslash is a plain character, unless it leads up to a quotation mark."""
    return shlex.split(re.sub(r'\\(?!\\*")', r"\\\\", line) if os.name == "nt" else line)


def unquoted(text):
    """Without the quotation marks that PowerShell needs around a word with a comma."""
    return text.replace('"', "")
