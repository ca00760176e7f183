/** `main.c`: the edge program in C99. It behaves as `main.ts` does. */
import { cSyntax } from "../languages/c.ts";
import { constantLines, sourceText } from "../syntax.ts";
import { has, MESSAGES, type ProgramJob } from "./shared.ts";

export function cMain(
  { kernel, precision, banner, program: constants }: ProgramJob,
): string {
  const canForecast = has(kernel, "FEEDBACK_IDX");
  const known = has(kernel, "EXOGENOUS_IDX") ? "row, " : "";
  return sourceText([
    banner.map((line) => `// ${line}`),
    ["math", "stdio", "stdlib", "string"].map((header) => `#include <${header}.h>`),
    "",
    '#include "model.h"',
    constantLines(cSyntax("f64", "double"), constants),
    "",
    `#define CAN_FORECAST ${canForecast}`,
    `#define DIGITS ${precision === "f32" ? 9 : 17}`,
    "static cistern_state state;",
    "static cistern_real row[INPUT_DIM], output[OUTPUT_DIM];",
    "",
    "static bool run_free(void) {",
    `    return ${canForecast ? `cistern_forecast_step(&state, ${known}output)` : "false"};`,
    "}",
    PROGRAM,
  ]);
}

const PROGRAM = String.raw`
static bool run_driven(void) {
    return cistern_step(&state, row, output);
}

#define SKIP(format, ...) \
    (fprintf(stderr, "line %lu skipped: " format "\n", line_number, __VA_ARGS__), false)
#define STOP(status, format, ...) \
    (fprintf(stderr, "error: " format "\n", __VA_ARGS__), exit(status))
#define PRINT_LINES(lines) print_lines(lines, sizeof lines / sizeof *lines)

/* Where the wanted values stand among a line's fields. */
typedef struct {
    long width, count, positions[INPUT_DIM];
} field_layout;

static char line[LINE_LIMIT + 1];
static char *fields[LINE_LIMIT + 1];
static long field_count;
static unsigned long line_number;

static int print_lines(const char *const *lines, size_t count) {
    for (size_t at = 0; at < count; at++) puts(lines[at]);
    return 0;
}

/* Reads a line as soon as it ends. False at the end of the input. */
static bool read_line(bool *is_sound) {
    static int previous;
    size_t length = 0;
    int byte;
    *is_sound = true;
    while ((byte = getchar()) != EOF) {
        const bool ends_crlf = byte == '\n' && previous == '\r';
        previous = byte;
        if (ends_crlf) continue;
        if (byte == '\n' || byte == '\r') break;
        if (byte == 0 || length == LINE_LIMIT) *is_sound = false;
        else line[length++] = (char)byte;
    }
    line[length] = 0;
    return byte != EOF || length > 0 || !*is_sound;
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
    field_count = 1;
    for (; *text; text++) {
        if (is_quoted && text[0] == '"' && text[1] == '"') *to++ = *text++;
        else if (*text == '"') is_quoted = !is_quoted;
        else if (*text == ',' && !is_quoted) *to++ = 0, fields[field_count++] = to;
        else *to++ = *text;
    }
    *to = 0;
    for (long at = 0; at < field_count; at++) fields[at] = trim(fields[at]);
}

/* Splits the next line that is neither blank nor a comment. */
static bool read_record(void) {
    for (bool is_sound; read_line(&is_sound);) {
        const bool has_byte_order_mark = strncmp(line, "\357\273\277", 3) == 0;
        char *text = trim(has_byte_order_mark ? line + 3 : line);
        line_number++;
        if (!is_sound) (void)SKIP("%s", "${MESSAGES.tooLong}");
        else if (*text && *text != '#') return split(text), true;
    }
    return false;
}

/* Decimal only: strtod alone would also take hexadecimal, "inf" and "nan". */
static bool parse(const char *text, double *value) {
    char *end;
    *value = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")];
}

static void in_order(field_layout *layout, long width) {
    layout->width = layout->count = width;
    for (long at = 0; at < width; at++) layout->positions[at] = at;
}

/* Takes the layout from a header, if it names every input column. */
static bool by_name(field_layout *layout) {
    static bool is_taken[LINE_LIMIT + 1];
    for (long at = 0; at < field_count; at++) is_taken[at] = false;
    for (long column = 0; column < INPUT_DIM; column++) {
        long at = 0;
        while (at < field_count && (is_taken[at] || strcmp(fields[at], INPUT_COLUMNS[column]))) at++;
        if (at == field_count) return in_order(layout, INPUT_DIM), false;
        is_taken[at] = true;
        layout->positions[column] = at;
    }
    layout->width = field_count;
    return true;
}

static bool has_number(void) {
    double value;
    for (long at = 0; at < field_count; at++) {
        if (parse(fields[at], &value)) return true;
    }
    return false;
}

static bool read_row(const field_layout *layout) {
    if (field_count != layout->width) {
        return SKIP("expected %ld fields, got %ld", layout->width, field_count);
    }
    for (long column = 0; column < layout->count; column++) {
        const long at = layout->positions[column];
        double value;
        if (!parse(fields[at], &value) || !isfinite(value)) {
            return SKIP("field %ld is not a finite number: %.40s", at + 1, fields[at]);
        }
        row[column] = (cistern_real)value;
    }
    return true;
}

static void print_output(void) {
    for (long j = 0; j < OUTPUT_DIM; j++) printf("%s%.*g", j ? "," : "", DIGITS, (double)output[j]);
    if (putchar('\n') == EOF || fflush(stdout)) STOP(1, "%s", "cannot write the output");
}

/* Answers each row, up to the end or, if exogenous values are to follow, a line ---. */
static void answer(bool stops_at_mark) {
    static field_layout layout;
    in_order(&layout, INPUT_DIM);
    for (bool is_first = true, is_settled = false; read_record(); is_first = false) {
        if (stops_at_mark && field_count == 1 && strcmp(fields[0], "---") == 0) return;
        if (!is_settled && by_name(&layout)) {
            is_settled = true;
        } else if (is_first && !has_number()) {
            if (HAS_NAMES) (void)SKIP("%s", "${MESSAGES.otherHeader}");
        } else if (read_row(&layout)) {
            is_settled = true;
            if (run_driven()) print_output();
            else (void)SKIP("%s", "${MESSAGES.outOfRange}");
        }
    }
}

static void forecast(long steps) {
    static field_layout layout;
    in_order(&layout, EXOGENOUS_DIM);
    for (long done = 0; done < steps;) {
        if (EXOGENOUS_DIM > 0) {
            if (!read_record()) STOP(1, "%s", "${MESSAGES.noExogenous}");
            if (!read_row(&layout)) continue;
        }
        if (!run_free()) STOP(1, "${MESSAGES.diverged} %ld", done + 1);
        print_output();
        done++;
    }
}

/* The largest error over some rows from the exported state. */
static double largest_error(bool (*advance)(void), long rows, long width, const double *given,
                            const double *expected) {
    double largest = 0;
    cistern_restore(&state);
    for (long at = 0; at < rows; at++) {
        for (long column = 0; column < width; column++) row[column] = (cistern_real)*given++;
        if (!advance()) return INFINITY;
        for (long j = 0; j < OUTPUT_DIM; j++) {
            const double error = ((double)output[j] - *expected++) / TEST_UNITS[j];
            if (isnan(error)) return INFINITY;
            if (error > largest) largest = error;
            if (-error > largest) largest = -error;
        }
    }
    return largest;
}

static int self_test(void) {
    const double driven = largest_error(run_driven, TEST_ROWS, INPUT_DIM, TEST_INPUTS, TEST_OUTPUTS);
    const double ahead =
        largest_error(run_free, TEST_FORECAST_ROWS, EXOGENOUS_DIM, TEST_EXOGENOUS, TEST_FORECAST);
    const double error = driven > ahead ? driven : ahead;
    const bool passed = error <= TEST_TOLERANCE;
    printf("self-test %s: error %.1e, tolerance %.1e\n", passed ? "passed" : "FAILED", error,
           TEST_TOLERANCE);
    return passed ? 0 : 1;
}

static long forecast_count(const char *text) {
    const size_t digits = strspn(text, "0123456789");
    if (!CAN_FORECAST) STOP(2, "%s", "${MESSAGES.noFeedback}");
    if (digits < 1 || digits > 9 || text[digits]) STOP(2, "${MESSAGES.badCount}, got '%s'", text);
    return atol(text);
}

int main(int count, char **args) {
    long steps = 0;
    cistern_restore(&state);
    for (int at = 1; at < count; at++) {
        const char *flag = args[at];
        if (!strcmp(flag, "--help") || !strcmp(flag, "-h")) return PRINT_LINES(USAGE);
        if (!strcmp(flag, "--info")) return PRINT_LINES(INFO);
        if (!strcmp(flag, "--self-test")) return self_test();
        if (!strcmp(flag, "--reset")) cistern_reset(&state);
        else if (!strcmp(flag, "--forecast")) steps = forecast_count(++at < count ? args[at] : "");
        else if (strstr(flag, "--forecast=") == flag) steps = forecast_count(strchr(flag, '=') + 1);
        else STOP(2, "unknown argument '%s'; see --help", flag);
    }
    answer(steps > 0 && EXOGENOUS_DIM > 0);
    forecast(steps);
    return 0;
}`;
