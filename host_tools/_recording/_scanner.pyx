# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Scans ordinary lines of delimited numbers, and stops at the first line that needs judgement.

Every number is the double that float() gives. The text ends in a line end, which stops every loop here.
"""

from libc.math cimport NAN, ldexp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    MOST_DIGITS = 19
    LARGEST_EXACT_POWER = 22
    LARGEST_POWER = 100
    LARGEST_EXPONENT = 400

ctypedef const uint8_t *Cursor

cdef double[2] signs = [1, -1]
cdef double exact_powers[LARGEST_EXACT_POWER + 1]
# Ten to the power q lies in [significand, significand + 1) * 2**exponent, with the top bit set.
cdef uint64_t significands[2 * LARGEST_POWER + 1]
cdef int exponents[2 * LARGEST_POWER + 1]
cdef double powers_of_two[2 * LARGEST_EXPONENT + 1]


def _fill_tables():
    for power in range(LARGEST_EXACT_POWER + 1):
        exact_powers[power] = float(int("1" + "0" * power))
    for index in range(2 * LARGEST_POWER + 1):
        scaled = (int("1" + "0" * index) << 512) // int("1" + "0" * LARGEST_POWER)
        dropped = scaled.bit_length() - 64
        significands[index] = scaled >> dropped
        exponents[index] = dropped - 512
    for index in range(2 * LARGEST_EXPONENT + 1):
        powers_of_two[index] = ldexp(1, index - LARGEST_EXPONENT)


_fill_tables()


cdef inline uint64_t high_product(uint64_t a, uint64_t b) noexcept nogil:
    cdef uint64_t low = 0xFFFFFFFFU
    cdef uint64_t first = (a >> 32) * (b & low) + (((a & low) * (b & low)) >> 32)
    cdef uint64_t second = (a & low) * (b >> 32) + (first & low)
    return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32)


cdef inline int leading_zeros(uint64_t value) noexcept nogil:
    """From the exponent of a double. Clearing the second bit keeps it from rounding up to a power of two."""
    cdef double rough = <double>(value & ~(value >> 1))
    cdef uint64_t bits
    memcpy(&bits, &rough, 8)
    return 1023 + 63 - <int>(bits >> 52)


cdef inline double scaled_by_ten(uint64_t digits, Py_ssize_t power) noexcept nogil:
    """digits * 10**power, correctly rounded, or -1 where 64 bits do not settle the rounding."""
    if digits == 0:
        return 0
    if digits >> 53 == 0 and -LARGEST_EXACT_POWER <= power <= LARGEST_EXACT_POWER:
        return digits / exact_powers[-power] if power < 0 else digits * exact_powers[power]
    if not -LARGEST_POWER <= power <= LARGEST_POWER:
        return -1
    cdef int exponent = exponents[power + LARGEST_POWER] + 64
    cdef int shift = leading_zeros(digits)
    digits <<= shift
    exponent -= shift
    # The true product lies in [product, product + 2), so only a tie in that range can round otherwise.
    cdef uint64_t product = high_product(digits, significands[power + LARGEST_POWER])
    cdef uint64_t half = 512 << (product >> 63)
    if ((product + 1) & (2 * half - 1)) - half <= 1:
        return -1
    # Halved, with its last bit kept for the rounding: a signed number converts without a branch.
    return <int64_t>(product >> 1 | product & 1) * powers_of_two[exponent + 1 + LARGEST_EXPONENT]


cdef inline Cursor read_digits(Cursor at, uint64_t *digits) noexcept nogil:
    cdef uint64_t value = digits[0]
    while <uint8_t>(at[0] - c'0') < 10:
        value = 10 * value + (at[0] - c'0')
        at += 1
    digits[0] = value
    return at


cdef inline Cursor read_many_digits(Cursor at, Cursor end, uint64_t *digits) noexcept nogil:
    """Eight at a time while there are that many. The CPU is little-endian, as the core requires."""
    cdef uint64_t word, ones = 0x0101010101010101ULL
    while end - at >= 8:
        memcpy(&word, at, 8)
        word ^= 0x30 * ones
        if ((word + 0x76 * ones) | word) & (0x80 * ones):
            break
        word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FFULL
        word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFFULL
        digits[0] = 100000000ULL * digits[0] + ((10000 * word + (word >> 32)) & 0xFFFFFFFFULL)
        at += 8
    return read_digits(at, digits)


cdef double by_python(Cursor start, Cursor stop) except? -1 with gil:
    return float(start[: stop - start].replace(b",", b"."))


cdef inline Cursor read_number(Cursor at, Cursor end, uint8_t decimal, double *value) except? NULL nogil:
    """Read a number, "nan" or nothing, and return its end. What follows is for the caller to judge."""
    cdef Cursor cell = at, start, mark
    cdef bint negative = at[0] == c'-'
    cdef uint64_t digits = 0, stated = 0
    cdef Py_ssize_t count, power = 0
    start = at + (negative | (at[0] == c'+'))
    at = read_digits(start, &digits)
    count = at - start
    if at[0] == decimal:
        mark = at + 1
        at = read_many_digits(mark, end, &digits)
        power = mark - at
        count -= power
    if count == 0:
        value[0] = NAN
        return cell + 3 * (cell[0] | 32 == c'n' and cell[1] | 32 == c'a' and cell[2] | 32 == c'n')
    if at[0] | 32 == c'e':
        mark = at + 1 + (at[1] == c'-' or at[1] == c'+')
        if 0 < read_digits(mark, &stated) - mark <= 4:
            power += -<Py_ssize_t>stated if at[1] == c'-' else <Py_ssize_t>stated
            at = read_digits(mark, &stated)
    mark = start
    while count > MOST_DIGITS and (mark[0] == c'0' or mark[0] == decimal):
        count -= mark[0] == c'0'
        mark += 1
    cdef double size = scaled_by_ten(digits, power) if count <= MOST_DIGITS else -1
    if size < 0:
        size = by_python(start, at)
    value[0] = size * signs[negative]
    return at


cdef inline Py_ssize_t read_plain_cells(
    Cursor *cursor, Cursor end, uint8_t separator, uint8_t decimal, double *values, Py_ssize_t count
) noexcept nogil:
    """A short cut through cells such as -1.25, each followed at once by the separator. Returns how many."""
    cdef Cursor at = cursor[0], start, mark
    cdef uint64_t digits
    cdef Py_ssize_t done = 0, places
    cdef bint negative
    cdef double size
    while done < count:
        negative = at[0] == c'-'
        start, digits, places = at + negative, 0, 0
        at = read_digits(start, &digits)
        if at == start:
            break
        if at[0] == decimal:
            start += start[0] == c'0'  # a leading zero is no digit to find room for
            mark = at + 1
            at = read_many_digits(mark, end, &digits)
            places = at - mark
            start += 1
        if at[0] != separator or at - start > MOST_DIGITS:
            break
        size = scaled_by_ten(digits, -places)
        if size < 0:
            break
        values[done] = size * signs[negative]
        at += 1
        cursor[0] = at
        done += 1
    return done


cdef inline Cursor past_padding(Cursor at, uint8_t separator) noexcept nogil:
    while at[0] == c' ' or (at[0] == c'\t' and separator == c' '):
        at += 1
    return at


cdef inline Cursor text_end(Cursor at, uint8_t stop) noexcept nogil:
    while at[0] != stop and at[0] != c'"' and at[0] >= c' ':
        at += 1
    return at


def scan(
    bytes text,
    Py_ssize_t start,
    uint8_t separator,
    uint8_t decimal,
    const int[::1] slots,
    double[:, ::1] values,
    uint8_t[:, :, ::1] letters,
    int[::1] longest,
):
    """Read lines from `start`; return where it stopped, and how many rows and empty lines it passed.

    A space as `separator` stands for any run of spaces and tabs. A cell whose slot is negative is a number
    and goes to `values`. Any other is copied to letters[slot, row], and raises longest[slot] to its length.
    """
    cdef Py_ssize_t cells = slots.shape[0], cell, slot, length, rows = 0, empty = 0
    if not (text.endswith(b"\n") and 0 <= start <= len(text) and 0 < cells <= values.shape[1]):
        raise ValueError("the text must end in a line end, and each cell needs a column")
    if max(slots) >= min(letters.shape[0], longest.shape[0]) or letters.shape[1] < values.shape[0]:
        raise ValueError("each slot needs room for every row")
    if separator == c'\n' or decimal == c'\n':
        raise ValueError("a line end is no separator or decimal mark")
    # The short cut starts after the last cell of text.
    cdef Py_ssize_t plain_from = cells
    while separator != c' ' and plain_from and slots[plain_from - 1] < 0:
        plain_from -= 1
    cdef Cursor origin = text
    cdef Cursor line = origin + start, end = origin + len(text), at, first
    cdef bint is_quoted, has_number
    cdef double *row
    with nogil:
        while line < end and rows < values.shape[0]:
            if line[0] == c'\n':
                line += 1
                empty += 1
                continue
            at, row, has_number = line, &values[rows, 0], False
            cell = -1
            while cell < cells - 1:
                cell += 1
                if cell == plain_from:
                    length = read_plain_cells(&at, end, separator, decimal, row + cell, cells - 1 - cell)
                    has_number |= length > 0
                    cell += length
                at = past_padding(at, separator)
                is_quoted = at[0] == c'"'
                first, slot = at + is_quoted, slots[cell]
                if slot < 0:
                    at = read_number(first, end, decimal, row + cell)
                    has_number |= row[cell] == row[cell]
                else:
                    at = text_end(first, c'"' if is_quoted else separator)
                    length = at - first
                    if length > letters.shape[2]:
                        break
                    memcpy(&letters[slot, rows, 0], first, length)
                    longest[slot] = max(longest[slot], <int>length)
                if (at[0] != c'"') if is_quoted else (separator == c' ' and at == first):
                    break
                first = at + is_quoted
                at = past_padding(first, separator)
                if cell == cells - 1:
                    continue
                if at == first if separator == c' ' else at[0] != separator:
                    break
                at += separator != c' '
            else:
                if at[0] == c'\n' and has_number:
                    line = at + 1
                    rows += 1
                    continue
            break
    return line - origin, rows, empty
