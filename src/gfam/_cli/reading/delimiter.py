"""Find what separates the cells. clevercsv does so, once it is settled which commas and spaces are inside numbers."""

import re
from argparse import Namespace

from gfam._cli.reading.cells import counts_up, decimal_marks, is_datum, is_missing, is_number, mostly
from gfam._cli.reading.lines import ALIGNED, LOOSE_MARK, SPACE, UNSPLIT, split_rows
from gfam._cli.reading.lists import OPENING
from gfam._cli.reading.wording import Refusal, quoted


def find_delimiter(lines: dict[int, str], options: Namespace) -> str:
    """The delimiter of some lines, which are given by row and hold no comments."""
    lines = {row: LOOSE_MARK.sub("", OPENING.sub("", line[:2000])).strip(" \n") for row, line in lines.items()}
    # What is quoted holds no delimiter, so a plain cell can stand for it.
    lines = {row: re.sub('"([^"]*)"', lambda cell: '"1"' if is_datum(cell[1]) else '"a"', lines[row]) for row in lines}
    rows = [row for row in lines if any(map(is_datum, re.findall(r'[^\s,;|"\])]+', lines[row])))][:100] or [*lines]
    numbers = {row: lines[row] for row in rows if is_number(lines[row]) and not lines[row].endswith(",")}
    rows = [*numbers] if 2 * len(numbers) > len(rows) else rows
    # The likely header is the last line of words above the middle of the data.
    worded = [row for row in lines if row not in rows and not is_missing(lines[row])]
    top = max((row for row in worded if row < rows[len(rows) // 2]), default=0)
    header, body = lines.get(top, ""), {row: lines[row] for row in rows if row > top}
    if rows == [*numbers] and not re.search(r"[;|\t]", header):
        return _split_numbers(numbers, header, options)

    # Commas are inside the numbers of "0,5 1,25" and "0,5, 1,25", but not of "0.5,1.25, 2" or under a header "a,b".
    pieces = [piece.strip(",])}.") for line in body.values() for piece in re.split(r"[\s;|]+", line)]
    inner = [is_number(piece) for piece in pieces if "," in piece]
    signs = ";\t|" if inner and all(inner) and not re.search(r",\S", header) else ",;\t|"
    table = [header, *body.values()]
    if len(used := "".join(set(signs) & set("".join(table)))) == 1 and _fitting_rows(table, used) == len(body):
        return used
    import clevercsv  # it takes 0.2 s to load, which would double the time of a command on a plain table

    dialect = clevercsv.Detector().detect(re.sub(r" ?([,;|])[ \t]?", r"\1", "\n".join(table).strip("\n")), list(signs))
    delimiter = dialect.delimiter if dialect else None
    if not delimiter or not (delimiter in header or mostly([delimiter in line for line in body.values()])):
        delimiter = SPACE if mostly([len(line.split()) > 1 for line in body.values()]) else UNSPLIT
    aligned, plain = _fitting_rows(table, ALIGNED), _fitting_rows(table, delimiter)
    return ALIGNED if aligned > plain or (aligned == plain > 0 and delimiter == SPACE) else delimiter


def _fitting_rows(lines: list[str], delimiter: str) -> int:
    """How many lines have as many cells as the first has, and no two numbers in one; 0 unless most do."""
    names, *rows = split_rows(lines, delimiter)
    fits = [len(row) == len(names) > 1 and not any(re.fullmatch(r"[-\d.,]+ [-\d., ]+", c) for c in row) for row in rows]
    return sum(fits) if mostly(fits) else 0


def _split_numbers(lines: dict[int, str], header: str, options: Namespace) -> str:
    """The delimiter of lines such as "12,5" and "1 234", each of which could be one number."""
    delimiter, name = (SPACE, "space") if any(SPACE in line for line in lines.values()) else (",", "comma")
    rows = [line.split(delimiter) for line in lines.values()]
    split, width = [cells for cells in rows if len(cells) > 1], max(map(len, rows))
    if options.needs_table or width > 3 or (len(rows) == 1 and width > 2):
        return delimiter if split or delimiter in header else SPACE
    if not split or options.decimal == delimiter:
        return UNSPLIT
    if delimiter == "," and re.search(r",\S", header):  # "Time, hours" may name one column
        return delimiter
    if options.decimal and delimiter == ",":
        return UNSPLIT if all("." in decimal_marks(line) for line in lines.values()) else delimiter

    # No one pads a cell as in 3,05, and neither a table nor a list has a lone value above its last row.
    is_padded = any(re.match(r"0\d", cell) for cells in split for cell in cells[1:])
    has_lone = any(len(cells) == 1 for cells in rows[:-1])
    has_flags = len(split) > 1 and all(cells[1:] in (["0"], ["1"]) for cells in split)
    has_roles = has_flags or (len(split) == len(rows) > 3 and counts_up([cells[0] for cells in rows]))
    if len(header.split(delimiter)) == width and not (is_padded or has_lone) and (delimiter == SPACE or has_roles):
        return delimiter
    if is_padded or ((has_lone or (header and delimiter not in header)) and not has_roles):
        return UNSPLIT
    row = next(row for row in lines if delimiter in lines[row])
    advice = f"give --delimiter none for one, or --delimiter {name} for several"
    raise Refusal(f"row {row}: {quoted(lines[row])} may be one number or several; {advice}")
