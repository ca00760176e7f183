/* The edge program in C99. It behaves as the one in TypeScript does. */
#include "csv.h"
#include "state_file.h"

/* A model that can learn always runs as a learner. */
#if CAN_LEARN
typedef cistern_learner machine;
#define CALL(name) cistern_learner_##name
#else
typedef cistern_state machine;
#define CALL(name) cistern_##name
#define cistern_learn(...) false
#endif
#if !INTERVAL_COUNT
#define cistern_interval(...) (void)0
#define cistern_error_size(...) 1
#endif
#if FOLLOWS_ERRORS
#define MARK_MISSING(j) CALL(mark_missing)(&state, j)
#define ERROR_SIZE(j, value) CALL(latest_error_size)(&state, j, value)
#define INTERVAL(ahead, ...) CALL(latest_interval)(&state, __VA_ARGS__)
#else
#define MARK_MISSING(j) (void)0
#define ERROR_SIZE(j, value) cistern_error_size(0, j, value)
#define INTERVAL(...) cistern_interval(__VA_ARGS__)
#endif

static machine state;
static cistern_real row[INPUT_DIM], known[INPUT_DIM], output[OUTPUT_DIM];
static long steps;
static double forgetting = 1;
static bool fills, learns, catches_up, shows_header, shows_intervals, shows_anomaly, shows_saved;

static bool run_free(machine *from, cistern_real *into) {
#if !CAN_FORECAST
    return (void)from, (void)into, false;
#elif EXOGENOUS_DIM
    return CALL(forecast_step)(from, known, into);
#else
    return CALL(forecast_step)(from, into);
#endif
}

static void take_known(void) {
    for (long c = 0, k = 0; c < INPUT_DIM; c++) {
        if (!FORECAST_BY[c]) known[k++] = row[c];
    }
}

/* What the line held, with NaN for what it lacked. */
static double reading[INPUT_DIM];
/* For each input: its last value, that value's distance, and the wild readings since. */
static double last[INPUT_DIM], usual[INPUT_DIM], strikes[INPUT_DIM];
static bool is_replaced[INPUT_DIM];
/* The forecast of the row, and what a quantile multiplies for each of its values. */
static cistern_real expected[OUTPUT_DIM], sizes[OUTPUT_DIM];
static long filled_run;

static long replaced_count(void) {
    long count = 0;
    for (long c = 0; c < INPUT_DIM; c++) count += is_replaced[c];
    return count;
}

static bool is_missing_code(double value) {
    for (size_t at = 0; at < COUNT_OF(MISSING_CODES); at++) {
        if (value == MISSING_CODES[at]) return true;
    }
    return false;
}

/* Judges the readings that the model forecasts, or the others. */
static void screen(bool are_forecast) {
    static cistern_real distance[INPUT_DIM];
    CALL(distances)(&state, row, distance);
    for (long c = 0; c < INPUT_DIM; c++) {
        const double own = (double)distance[c];
        const bool is_impossible = !(own < 1e29);
        const bool is_false = is_impossible || (own > 1 && is_missing_code(reading[c]));
        const bool is_wild = is_false || own > (usual[c] > 1 ? usual[c] : 1) + FAR_MARGIN;
        const long at = layout()->positions[c];
        if (is_replaced[c] || (FORECAST_BY[c] > 0) != are_forecast) continue;
        if (is_wild && fills && (is_false || ++strikes[c] <= PATIENCE)) {
            is_replaced[c] = true, row[c] = (cistern_real)last[c];
            NOTE("filled", "field %ld, %.40s, is far outside the training range", at + 1,
                 fields[at]);
            continue;
        }
        if (is_wild && !is_impossible) {
            NOTE("warning", "field %ld, %.40s, %s", at + 1, fields[at],
                 fills ? "has stayed far outside the training range, and is now taken as true"
                       : "is far outside the training range");
        }
        if (!is_false) usual[c] = own, strikes[c] = 0;
    }
}

/* Forecasts the row on a copy of the state, and puts that in place of what is replaced. */
static void expect(void) {
    static machine spare;
    bool is_sound;
    spare = state;
    take_known();
    is_sound = run_free(&spare, expected);
    for (long c = 0; c < INPUT_DIM; c++) {
        const long j = (long)FORECAST_BY[c] - 1;
        if (j >= 0 && !is_sound) expected[j] = (cistern_real)last[c];
        if (j >= 0 && is_replaced[c]) row[c] = expected[j];
    }
    for (size_t j = 0; shows_anomaly && j < OUTPUT_DIM; j++) sizes[j] = ERROR_SIZE(j, expected[j]);
}

/* A long gap teaches nothing, and would only make the readout forget. */
static bool advance(void) {
    for (long c = 0; c < INPUT_DIM; c++) {
        if (FORECAST_BY[c] && is_replaced[c]) MARK_MISSING((size_t)FORECAST_BY[c] - 1);
    }
    const bool is_taken = learns && filled_run <= PATIENCE
        ? cistern_learn(&state, (cistern_real)forgetting, row, output)
        : CALL(step)(&state, row, output);
    if (!is_taken) return false;
    for (long j = 0; j < OUTPUT_DIM; j++) {
        if (learns || state_path ? !isfinite(output[j]) : isnan(output[j])) {
            STOP(1, "%s", "the output is no longer finite, so the state is not saved");
        }
    }
    for (long c = 0; c < INPUT_DIM; c++) last[c] = (double)row[c];
    return true;
}

static void print_anomaly(long j) {
    for (long c = 0; c < INPUT_DIM; c++) {
        if ((long)FORECAST_BY[c] != j + 1 || isnan(reading[c])) continue;
        const double error = worse(0, reading[c] - (double)expected[j]);
        const double quantile = ANOMALY_QUANTILES[2 * j + (reading[c] > (double)expected[j])];
        const double score = error > 0 ? error / (quantile * (double)sizes[j]) : 0;
        printf("%.2f", score < 1e9 ? score : 1e9);
    }
}

static void print_fields(const char *const *texts, long count) {
    for (long at = 0; at < count; at++) print_field(texts[at]);
}

static void print_header(void) {
    for (long k = 0; k < kept_count; k++) print_text(kept[k]);
    print_fields(OUTPUT_NAMES, OUTPUT_DIM);
    if (shows_intervals) print_fields(INTERVAL_NAMES, 2 * INTERVAL_COUNT * OUTPUT_DIM);
    if (shows_anomaly) print_fields(ANOMALY_NAMES, OUTPUT_DIM);
    if (fills) print_field("filled");
    end_row();
}

/* Prints the answer to a line if "ahead" is -1, or else that row of the forecast. */
static void print_output(long ahead) {
    static cistern_real lower[OUTPUT_DIM], upper[OUTPUT_DIM];
    if (ahead >= 0) field_count = 0;
    print_kept();
    print_values(output, OUTPUT_DIM);
    for (long level = 0; shows_intervals && level < INTERVAL_COUNT; level++) {
        INTERVAL((size_t)(ahead < 0 ? 0 : ahead), (size_t)level, output, lower, upper);
        print_values(lower, OUTPUT_DIM), print_values(upper, OUTPUT_DIM);
    }
    for (long j = 0; shows_anomaly && j < OUTPUT_DIM; j++) {
        print_field("");
        if (ahead < 0) print_anomaly(j);
    }
    if (fills) print_field(""), printf("%ld", ahead < 0 ? replaced_count() : 0);
    end_row();
}

/* Answers the current line. False if none of its readings could be used. */
static bool take_row(void) {
    const char *outcome = fills ? "filled" : "skipped";
    if (!read_values(reading, outcome) && !fills) return false;
    for (long c = 0; c < INPUT_DIM; c++) {
        is_replaced[c] = isnan(reading[c]);
        row[c] = (cistern_real)(is_replaced[c] ? last[c] : reading[c]);
    }
    /* A transform may read the exogenous values, so they are put right first. */
    screen(false);
    screen(true);
    if (shows_anomaly || replaced_count()) expect();
    filled_run = replaced_count() ? filled_run + 1 : 0;
    if (!advance()) {
        NOTE(outcome, "%s",
             "a value is too large for the model, or is one that its transform cannot take");
        if (!fills) return false;
        for (long c = 0; c < INPUT_DIM; c++) is_replaced[c] = true, row[c] = (cistern_real)last[c];
        if (!advance()) {
            STOP(1, "%s", "the model can take neither this row nor anything in its place");
        }
    }
    print_output(-1);
    return replaced_count() < INPUT_DIM;
}

static void transfer_state(void) {
    TRANSFER_ARRAY(last, double);
    TRANSFER_ARRAY(usual, double);
    TRANSFER_ARRAY(strikes, double);
    TRANSFER_ALWAYS
    if (has_learnt) {
        TRANSFER_LEARNT
    }
}

static bool has_words(void) {
    for (long at = 0; at < field_count; at++) {
        if (!is_no_reading(fields[at])) return true;
    }
    return false;
}

static bool is_settled, is_rejected, is_used;
static double to_pass;

static void take(void) {
    if (to_pass > 0) {
        to_pass--;
        is_used = true;
        is_settled |= field_count == layout()->width && has_value();
        return;
    }
    if (take_row()) is_used = is_settled = true;
    else is_rejected = true;
    rows++;
    save_if_due();
}

/*
 * Answers each row, up to the end or, if exogenous values are to follow, a line ---. False if there
 * were lines, and all were rejected.
 */
static bool answer(void) {
    long blanks = 0;
    to_pass = catches_up ? rows : 0;
    find_kept();
    in_order(kept_count);
    for (bool is_first = true; read_record();) {
        if (steps > 0 && EXOGENOUS_DIM > 0 && field_count == 1 && !strcmp(fields[0], "---")) break;
        /* Whether an early blank line is a row or comes before a header shows only later. */
        if (is_blank() && !(fills && is_settled)) {
            blanks += fills;
            continue;
        }
        const bool is_text = !is_unsound && !has_value() && (fills ? has_words() : is_first);
        if ((!is_settled || (fills && is_text)) && by_name()) is_settled = true, blanks = 0;
        else if (is_text && !is_settled) {
            is_rejected |= other_header(is_first);
            blanks = 0;
        } else {
            const long own = field_count;
            require_kept();
            for (field_count = 0; blanks > 0; blanks--) take();
            field_count = own;
            take();
        }
        is_first &= is_unsound;
    }
    return is_used || !is_rejected;
}

static void forecast(void) {
    for (long c = 0; c < INPUT_DIM; c++) is_left_out[c] = FORECAST_BY[c] > 0;
    in_order(0);
    for (long done = 0; done < steps;) {
        if (EXOGENOUS_DIM > 0) {
            if (!read_record()) {
                STOP(1, "%s",
                     "--forecast N needs a line --- after the rows, then N lines of exogenous "
                     "values");
            }
            if (is_blank() || by_name() || !read_values(reading, "skipped")) continue;
            for (long c = 0; c < INPUT_DIM; c++) row[c] = (cistern_real)reading[c];
            take_known();
        }
        if (!run_free(&state, output)) STOP(1, "the forecast diverged at row %ld", done + 1);
        print_output(done++);
    }
}

/* The largest error over some rows from the exported state. */
static double largest_error(bool is_free, long count, const double *inputs, const double *outputs) {
    double largest = 0;
    CALL(restore)(&state);
    for (long at = 0; at < count; at++) {
        for (long c = 0; is_free && c < EXOGENOUS_DIM; c++) known[c] = (cistern_real)*inputs++;
        for (long c = 0; !is_free && c < INPUT_DIM; c++) row[c] = (cistern_real)*inputs++;
        if (!(is_free ? run_free(&state, output) : CALL(step)(&state, row, output))) {
            return INFINITY;
        }
        for (long j = 0; j < OUTPUT_DIM; j++) {
            largest = worse(largest, ((double)output[j] - *outputs++) / TEST_UNITS[j]);
        }
    }
    return largest;
}

static int self_test(void) {
    const double driven = largest_error(false, TEST_ROWS, TEST_INPUTS, TEST_OUTPUTS);
    return verdict(
        worse(driven, largest_error(true, TEST_FORECAST_ROWS, TEST_EXOGENOUS, TEST_FORECAST)));
}

static void take_flag(const char *flag) {
    const char *value;
    if (!strcmp(flag, "--reset")) CALL(reset)(&state);
    else if (!strcmp(flag, "--header")) shows_header = true;
    else if (!strcmp(flag, "--intervals")) shows_intervals = true;
    else if (!strcmp(flag, "--anomaly")) shows_anomaly = true;
    else if (!strcmp(flag, "--learn")) learns = true;
    else if (!strcmp(flag, "--catch-up")) catches_up = true;
    else if (!strcmp(flag, "--saved-rows")) shows_saved = true;
    else if ((value = flag_value(flag, "--keep"))) keep(value);
    else if ((value = flag_value(flag, "--save-every"))) {
        save_every = parse_count("--save-every", value, 1);
    } else if ((value = flag_value(flag, "--forecast"))) {
        if (!CAN_FORECAST) {
            STOP(2, "%s",
                 "this model predicts targets, which cannot be fed back, so it has no --forecast");
        }
        steps = parse_count("--forecast", value, 0);
    } else if ((value = flag_value(flag, "--state"))) {
        if (!*value || !strncmp(value, "--", 2)) STOP(2, "--state takes a file, got '%s'", value);
        state_path = value;
    } else if ((value = flag_value(flag, "--missing"))) {
        fills = !strcmp(value, "fill");
        if (!fills && strcmp(value, "skip")) {
            STOP(2, "--missing takes skip or fill, got '%s'", value);
        }
    } else if ((value = flag_value(flag, "--forgetting"))) {
        if (!parse(value, &forgetting) || forgetting <= 0 || forgetting > 1) {
            STOP(2, "--forgetting takes a number above 0 and at most 1, got '%s'", value);
        }
    } else STOP(2, "unknown argument '%s'; see --help", flag);
}

static void check_flags(void) {
    if ((shows_intervals || shows_anomaly) && !INTERVAL_COUNT) {
        STOP(2, "%s",
             "the errors of this model have not been measured. Export the model that autoForecast "
             "or calibrate gives, or the one that the forecast command writes");
    }
    if ((catches_up || shows_saved) && !state_path) {
        STOP(2, "%s", "--catch-up and --saved-rows need --state FILE");
    }
    if (forgetting < 1 && !learns) STOP(2, "%s", "--forgetting needs --learn");
    if (learns && !CAN_LEARN) STOP(2, "%s", LEARNING_NOTE[0]);
    if (learns && *LEARNING_NOTE[0]) fprintf(stderr, "warning: %s\n", LEARNING_NOTE[0]);
}

int main(int count, char **given) {
    bool is_resumed;
    CALL(restore)(&state);
    memcpy(last, LAST_ROW, sizeof last);
    for (args = given + (count > 0); *args;) {
        const char *flag = *args++;
        if (!strcmp(flag, "--help") || !strcmp(flag, "-h")) {
            return print_lines(USAGE, COUNT_OF(USAGE));
        }
        if (!strcmp(flag, "--info")) return print_lines(INFO, COUNT_OF(INFO));
        if (!strcmp(flag, "--self-test")) return self_test();
        take_flag(flag);
    }
    check_flags();
    is_resumed = state_path && load_state();
    if (shows_saved) return printf("%.0f\n", rows) < 0;
    if (is_resumed) fprintf(stderr, "resuming after row %.0f, from %s\n", rows, state_path);
    has_learnt |= learns;
    if (shows_header) print_header();
    if (!keeping_state(answer) && steps > 0) {
        STOP(1, "%s",
             "every line of the input was rejected, so there is nothing to forecast from. Rows "
             "must be UTF-8, with commas between fields and points in numbers");
    }
    forecast();
    return 0;
}
