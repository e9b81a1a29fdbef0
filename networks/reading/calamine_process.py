"""A script: a workbook on standard input becomes its sheets' rows, as JSON on standard output.

Calamine is native code, and a damaged or nearly empty workbook can make it ask for more memory than
there is, which ends its process. So that process is this one, and not the user's.
"""

import io
import json
import sys
from contextlib import suppress

MEMORY = 4 * 2**30


def main() -> None:
    """Convert the workbook, or exit with the reason why it cannot be read."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        names = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        sheets = {x: book.get_sheet_by_name(x).to_python(skip_empty_area=False) for x in names}
    except Exception as error:
        sys.exit(str(error))
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main()
