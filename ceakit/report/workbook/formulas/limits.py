"""What a workbook can hold."""

from ceakit.errors import ModelError

# Excel's own limits.
ROWS, COLUMNS = 1_048_576, 16_384
# Beyond these a workbook takes minutes to write and to open, and nobody can review it.
CELLS, TERMS, TRACES = 2_500_000, 20_000_000, 500
#: The numbers that fit in a file that ceakit can read back, of which a formula takes the room of
#: about ``FORMULA_ROOM``. The stored draws get what the model leaves, or else ``LEAST``.
ROOM, FORMULA_ROOM, LEAST = 1_600_000, 2.5, 200_000
#: Formulas longer than these are continued in cells of their own. That also keeps them far from
#: Excel's limits of 8,192 characters and 64 nested functions.
FORMULA, SUM = 160, 500
#: A tunnel with more steps than this does not get a column for each on the sheet of its trace.
TUNNEL = 60
#: The most operations and characters of a formula that is written into a long tunnel's grid.
INLINE, INLINE_TEXT = 60, 2_000
#: So many of those operations count as one term of a sum.
TERM_SIZE = 8

CURE = (
    "Export fewer strategies with model.replace(strategies=...), use longer cycles or a shorter "
    "horizon, or give a lower tunnel_cap to the states that read ck.state_time and that people "
    "enter after the start: each takes a cell for every cycle and step."
)


def check_place(sheet: str, row: int, column: int) -> None:
    """Refuse a cell beyond the edge of a sheet."""
    if row >= ROWS or column >= COLUMNS:
        limit = f"{ROWS:,} rows" if row >= ROWS else f"{COLUMNS:,} columns"
        raise ModelError(f'The sheet "{sheet}" would exceed Excel\'s limit of {limit}. {CURE}')
