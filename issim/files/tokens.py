"""The one tokenizer: for the rows of tables, the lines of matrices, and lists that a user types."""

import csv
import re

from issim.files.numbers import plain_signs

ANY_SEPARATOR = r"\s*[,;]\s*|\s+"
FENCE = "```"  # it comes along with what is copied from Markdown
COMMENT = rf"#|%|//|{FENCE}"
PADDING = "\0\x1a"  # instruments fill their last block with NULs, and DOS ends a file with Ctrl-Z


def tokenize(line: str, delimiter: str | None = ANY_SEPARATOR, comments: bool = False) -> list[str]:
    """The fields of a line, as text. An empty field stays, since it may be a missing value.

    Commas, semicolons and spaces all part fields, unless `delimiter` names one character, or is
    None for spaces alone. Fields may then be quoted. With `comments`, #, % or // ends the line.
    With no `delimiter` given, any dash is a minus.

    >>> tokenize("1, 2;;3 4  # four values", comments=True)
    ['1', '2', '', '3', '4']
    >>> tokenize('time (s)  "gain, linear"', None)
    ['time (s)', 'gain, linear']
    """
    if comments:
        line = re.split(COMMENT, line)[0]
    if delimiter == ANY_SEPARATOR:
        return re.split(delimiter, plain_signs(line).strip(PADDING).strip())
    line = line.replace("\0", "").replace("\x1a", "")
    if delimiter is None:  # a unit stays with its name
        fields = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)
    elif '"' in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = line.split(delimiter)
    return [field.strip().strip('"').strip() for field in fields]
