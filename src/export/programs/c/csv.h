/* Reads CSV and prints it, for a model or a classifier. */
#if (defined(__unix__) || defined(__APPLE__)) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "generated.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define STOP(status, format, ...) \
    (fprintf(stderr, "error: " format "\n", __VA_ARGS__), exit(status))
/* Says what became of the current line, and why. */
#define NOTE(outcome, format, ...) \
    fprintf(stderr, "line %lu %s: " format "\n", line_number, outcome, __VA_ARGS__)

static char line[LINE_LIMIT + 1];
/* The fields of the current line: none if it is blank, or if it could not be held. */
static char *fields[LINE_LIMIT + 1];
static long field_count;
static bool is_unsound;
static unsigned long line_number;
static char **args;
static volatile sig_atomic_t is_stopping;

static int print_lines(const char *const *lines, size_t count) {
    for (size_t at = 0; at < count; at++) puts(lines[at]);
    return 0;
}

/* The value of "--name value" or "--name=value", if that is what the flag is. */
static const char *flag_value(const char *flag, const char *name) {
    const size_t length = strlen(name);
    if (strncmp(flag, name, length)) return NULL;
    if (!flag[length]) return *args ? *args++ : "";
    return flag[length] == '=' ? flag + length + 1 : NULL;
}

/* A whole number of up to nine digits, or -1. */
static long whole_number(const char *text) {
    const size_t digits = strspn(text, "0123456789");
    return digits < 1 || digits > 9 || text[digits] ? -1 : atol(text);
}

static long parse_count(const char *name, const char *text, long least) {
    if (whole_number(text) < least) {
        STOP(2, "%s takes a whole number of rows, got '%s'", name, text);
    }
    return whole_number(text);
}

/* Reads a line as soon as it ends. False at the end of the input, or on a signal. */
static bool read_line(void) {
    static int previous;
    size_t length = 0;
    int byte;
    is_unsound = false;
    while ((byte = getchar()) != EOF) {
        const bool ends_crlf = byte == '\n' && previous == '\r';
        previous = byte;
        if (ends_crlf) continue;
        if (byte == '\n' || byte == '\r') break;
        if (byte == 0 || length == LINE_LIMIT) is_unsound = true;
        else line[length++] = (char)byte;
    }
    line[is_unsound ? 0 : length] = 0;
    return !is_stopping && (byte != EOF || length > 0 || is_unsound);
}

static char *trim(char *text) {
    text += strspn(text, " \t");
    for (size_t end = strlen(text); end > 0 && strchr(" \t", text[end - 1]);) text[--end] = 0;
    return text;
}

static void split(char *text) {
    bool is_quoted = false;
    char *to = text;
    fields[0] = to;
    field_count = *text ? 1 : 0;
    for (; *text; text++) {
        if (is_quoted && text[0] == '"' && text[1] == '"') *to++ = *text++;
        else if (*text == '"') is_quoted = !is_quoted;
        else if (*text == ',' && !is_quoted) *to++ = 0, fields[field_count++] = to;
        else *to++ = *text;
    }
    *to = 0;
    for (long at = 0; at < field_count; at++) fields[at] = trim(fields[at]);
}

/* Moves to the next line that is no comment. False at the end of the input. */
static bool read_record(void) {
    while (read_line()) {
        const bool has_byte_order_mark = strncmp(line, "\357\273\277", 3) == 0;
        char *text = trim(has_byte_order_mark ? line + 3 : line);
        line_number++;
        if (*text != '#') return split(text), true;
    }
    return false;
}

/* Decimal only: strtod alone would also take hexadecimal, "inf" and "nan". */
static bool parse(const char *text, double *value) {
    char *end;
    *value = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")];
}

static bool is_blank(void) {
    return field_count == 0 && !is_unsound;
}

static bool has_number(void) {
    double value;
    for (long at = 0; at < field_count; at++) {
        if (parse(fields[at], &value)) return true;
    }
    return false;
}

/* The columns of --keep, and where they stand among a line's fields; -1 until that is known. */
static const char *kept[MAX_KEPT];
static long kept_at[MAX_KEPT], kept_count;
/* Where the wanted values stand, how many there are, and how many fields a line has. */
static long positions[INPUT_DIM], wanted, width;

static bool is_among(const long *list, long count, long value) {
    for (long at = 0; at < count; at++) {
        if (list[at] == value) return true;
    }
    return false;
}

static void keep(const char *column) {
    if (kept_count == MAX_KEPT || !*column) {
        STOP(2, "--keep takes a column, at most %d times", MAX_KEPT);
    }
    kept[kept_count++] = column;
}

/* Finds the kept columns in the current line, or else by their positions. */
static void find_kept(void) {
    for (long k = 0; k < kept_count; k++) {
        long at = 0;
        while (at < field_count && strcmp(fields[at], kept[k])) at++;
        kept_at[k] = at < field_count ? at : whole_number(kept[k]) - 1;
    }
}

/* A line is to hold so many values in order, and so many kept columns. */
static void in_order(long count, long others) {
    width = count + others;
    wanted = 0;
    for (long at = 0; wanted < count; at++) {
        if (!is_among(kept_at, others, at)) positions[wanted++] = at;
    }
}

/* Takes the layout from the current line, if that is a header that names every input. */
static bool by_name(void) {
    static long found[INPUT_DIM];
    for (long column = 0; column < INPUT_DIM; column++) {
        long at = 0;
        while (at < field_count &&
               (strcmp(fields[at], INPUT_COLUMNS[column]) || is_among(found, column, at)))
            at++;
        if (at >= field_count) return false;
        found[column] = at;
    }
    memcpy(positions, found, sizeof found);
    width = field_count;
    find_kept();
    return true;
}

/* Takes the current line as a header that does not name the inputs. True if it should have. */
static bool other_header(bool is_first) {
    const bool is_rejected = HAS_NAMES || !is_first;
    if (is_rejected) {
        NOTE("skipped", "%s", "it is not a row, and does not name the inputs that --info lists");
    }
    find_kept();
    in_order(INPUT_DIM, kept_count);
    return is_rejected;
}

static void require_kept(void) {
    for (long k = 0; k < kept_count; k++) {
        if (kept_at[k] >= 0 && kept_at[k] < width) continue;
        STOP(2,
             "--keep finds no column '%s'. Name it in a header line, or give its position from 1",
             kept[k]);
    }
}

/* Reads the wanted values, with NaN for any that is not there. Says what became of a bad line. */
static bool read_values(double *values, const char *outcome) {
    bool is_whole = field_count == width;
    if (is_unsound) NOTE(outcome, "%s", "it is too long, or is not text");
    else if (!is_whole) NOTE(outcome, "expected %ld fields, got %ld", width, field_count);
    for (long column = 0; column < wanted; column++) {
        const long at = positions[column];
        if (field_count == width && parse(fields[at], values + column) && isfinite(values[column])) {
            continue;
        }
        if (is_whole) NOTE(outcome, "field %ld is not a finite number: %.40s", at + 1, fields[at]);
        values[column] = NAN;
        is_whole = false;
    }
    return is_whole;
}

static bool is_row_begun;

/* Starts a field of the output with this text. */
static void print_field(const char *text) {
    if (is_row_begun) putchar(',');
    fputs(text, stdout);
    is_row_begun = true;
}

/* Text as one field, which no spreadsheet takes for a formula. */
static void print_text(const char *text) {
    double value;
    const bool is_quoted = strpbrk(text, "\",\r\n") || *text == '#';
    print_field(is_quoted ? "\"" : "");
    if (*text && strchr("-+=@", *text) && !parse(text, &value)) putchar('\'');
    for (; *text; text++) {
        if (*text == '"') putchar('"');
        putchar(*text);
    }
    if (is_quoted) putchar('"');
}

static void print_values(const cistern_real *values, long count) {
    for (long at = 0; at < count; at++) {
        print_field(""), printf("%.*g", IS_F32 ? 9 : 17, (double)values[at]);
    }
}

static void print_kept(void) {
    for (long k = 0; k < kept_count; k++) {
        print_text(kept_at[k] >= 0 && kept_at[k] < field_count ? fields[kept_at[k]] : "");
    }
}

static void end_row(void) {
    is_row_begun = false;
    if (putchar('\n') == EOF || fflush(stdout)) STOP(1, "%s", "cannot write the output");
}

/* The larger of an error so far and the size of another. NaN counts as infinite. */
static double worse(double largest, double error) {
    if (isnan(error)) return INFINITY;
    return error > largest ? error : -error > largest ? -error : largest;
}

static int verdict(double error) {
    const bool passed = error <= TEST_TOLERANCE;
    printf("self-test %s: error %.1e, tolerance %.1e\n", passed ? "passed" : "FAILED", error,
           TEST_TOLERANCE);
    return passed ? 0 : 1;
}
