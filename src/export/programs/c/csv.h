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

/* Whether the text is this word of small letters, in any case. */
static bool is_spelt(const char *text, const char *word) {
    while (*text && tolower((unsigned char)*text) == *word) text++, word++;
    return !*text && !*word;
}

static bool is_no_reading(const char *text) {
    static const char *const words[] = {"?", "na", "n/a", "nan", "null", "none"};
    for (size_t word = 0; word < COUNT_OF(words); word++) {
        if (is_spelt(text, words[word])) return true;
    }
    return !text[strspn(text, "-")];
}

/* A decimal number, or True or False as 1 or 0. Anything else is NaN. */
static double parse_value(const char *text) {
    double value;
    if (parse(text, &value)) return value;
    return is_spelt(text, "true") ? 1 : is_spelt(text, "false") ? 0 : NAN;
}

/* Whether the text is one of the words of this column, or of any if that is null. */
static bool is_word(const char *text, const char *column) {
    for (long c = 0; *text && c < INPUT_DIM; c++) {
        if (!strcmp(WORDS[c], text) && (!column || !strcmp(WORD_COLUMNS[c], column))) return true;
    }
    return false;
}

static bool has_value(void) {
    for (long at = 0; at < field_count; at++) {
        if (!isnan(parse_value(fields[at])) || is_word(fields[at], NULL)) return true;
    }
    return false;
}

/* The columns of --keep, and where they stand among a line's fields; -1 until that is known. */
static const char *kept[MAX_KEPT];
static long kept_at[MAX_KEPT], kept_count;
/* The inputs that lines no longer hold, once only exogenous values are to come. */
static bool is_left_out[INPUT_DIM];

/* How many fields a line has; and for each input, its field and whether that holds a word. */
typedef struct {
    long width, positions[INPUT_DIM];
    bool is_word[INPUT_DIM];
} line_layout;

/* Without a header, a line may hold a column of words as its indicators, or as the word. */
static line_layout layouts[2];

static const line_layout *layout(void) {
    return layouts + (field_count != layouts[0].width);
}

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

/* A line is to hold the inputs in order, and so many kept columns. */
static void in_order(long others) {
    for (int has_words = 0; has_words < 2; has_words++) {
        line_layout *own = layouts + has_words;
        own->width = others;
        for (long column = 0, at = -1; column < INPUT_DIM; column++) {
            if (is_left_out[column]) continue;
            if (at < 0 || !(has_words && SHARES_FIELD[column])) {
                for (at++; is_among(kept_at, others, at);) at++;
                own->width++;
            }
            own->positions[column] = at;
            own->is_word[column] = has_words && *WORDS[column];
        }
    }
}

/* The first field with this text that is not among those taken, or -1. */
static long find_field(const char *name, const long *taken, long count) {
    for (long at = 0; at < field_count; at++) {
        if (!strcmp(fields[at], name) && !is_among(taken, count, at)) return at;
    }
    return -1;
}

/* Takes the layout from the current line, if that is a header that names every input. */
static bool by_name(void) {
    static line_layout found;
    for (long column = 0; column < INPUT_DIM; column++) {
        long at =
            is_left_out[column] ? -1 : find_field(INPUT_COLUMNS[column], found.positions, column);
        found.is_word[column] = at < 0 && *WORDS[column];
        if (found.is_word[column]) at = find_field(WORD_COLUMNS[column], NULL, 0);
        if (at < 0 && !is_left_out[column]) return false;
        found.positions[column] = at;
    }
    found.width = field_count;
    layouts[0] = layouts[1] = found;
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
    in_order(kept_count);
    return is_rejected;
}

static void require_kept(void) {
    for (long k = 0; k < kept_count; k++) {
        if (kept_at[k] >= 0 && kept_at[k] < layouts[0].width) continue;
        STOP(2,
             "--keep finds no column '%s'. Name it in a header line, or give its position from 1",
             kept[k]);
    }
}

/* An indicator's value. As in Cistern, a word that the model does not know is 0 in all of them. */
static double read_word(long column, long at) {
    const char *word = fields[at];
    const bool is_known = is_no_reading(word) || is_word(word, WORD_COLUMNS[column]);
    double number;
    if (!is_known && parse(word, &number)) return NAN;
    if (!is_known && !SHARES_FIELD[column]) {
        NOTE("warning", "field %ld, %.40s, is a word that the model does not know", at + 1, word);
    }
    return !strcmp(word, WORDS[column]);
}

/* Reads the inputs, with NaN for any that is not there. Says what became of a bad line. */
static bool read_values(double *values, const char *outcome) {
    const line_layout *own = layout();
    bool is_whole = field_count == own->width;
    if (is_unsound) NOTE(outcome, "%s", "it is too long, or is not text");
    else if (!is_whole) NOTE(outcome, "expected %ld fields, got %ld", own->width, field_count);
    for (long column = 0; column < INPUT_DIM; column++) {
        const long at = own->positions[column];
        const bool has_word = own->is_word[column];
        values[column] = NAN;
        if (is_left_out[column] || field_count != own->width) continue;
        const double value = has_word ? read_word(column, at) : parse_value(fields[at]);
        if (isfinite(value)) values[column] = value;
        else if (is_whole) {
            NOTE(outcome, "field %ld is not %s: %.40s", at + 1,
                 has_word ? "a word" : "a finite number", fields[at]);
            is_whole = false;
        }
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
