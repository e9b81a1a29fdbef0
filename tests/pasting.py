"""What this platform's shell makes of a command that we print."""

import os
import re
import shlex


def words_of(line):
    """On Windows, a backslash is a plain character, unless it leads up to a quotation mark."""
    return shlex.split(re.sub(r'\\(?!\\*")', r"\\\\", line) if os.name == "nt" else line)


def unquoted(text):
    """Without the quotation marks that PowerShell needs around a word with a comma."""
    return text.replace('"', "")
