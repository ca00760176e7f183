/** The part of `main.c` that judges a row, fills its gaps, and prints its answer. */
import { MESSAGES } from "../job.ts";

export const ROWS = String.raw`
/* What the line held, with NaN for what it lacked. */
static double reading[INPUT_DIM];
/* For each input: its last value, that value's distance, and the wild readings since. */
static double last[INPUT_DIM], usual[INPUT_DIM], strikes[INPUT_DIM];
static bool is_replaced[INPUT_DIM], has_learnt;
static cistern_real expected[OUTPUT_DIM];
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
    find_distances(&state, row, distance);
    for (long c = 0; c < INPUT_DIM; c++) {
        const double own = (double)distance[c];
        const bool is_impossible = !(own < 1e29);
        const bool is_false = is_impossible || (own > 1 && is_missing_code(reading[c]));
        const bool is_wild = is_false || own > (usual[c] > 1 ? usual[c] : 1) + FAR_MARGIN;
        const long at = positions[c];
        if (is_replaced[c] || (FORECAST_BY[c] > 0) != are_forecast) continue;
        if (is_wild && fills && (is_false || ++strikes[c] <= PATIENCE)) {
            is_replaced[c] = true, row[c] = (cistern_real)last[c];
            NOTE("filled", "field %ld, %.40s, ${MESSAGES.far}", at + 1, fields[at]);
            continue;
        }
        if (is_wild && !is_impossible) {
            NOTE("warning", "field %ld, %.40s, %s", at + 1, fields[at],
                 fills ? "${MESSAGES.shifted}" : "${MESSAGES.far}");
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
}

/* A long gap teaches nothing, and would only make the readout forget. */
static bool advance(void) {
    if (!(learns && filled_run <= PATIENCE ? run_learning() : run_driven())) return false;
    for (long j = 0; (learns || state_path) && j < OUTPUT_DIM; j++) {
        if (!isfinite(output[j])) STOP(1, "%s", "${MESSAGES.notFinite}");
    }
    for (long c = 0; c < INPUT_DIM; c++) last[c] = (double)row[c];
    return true;
}

static void print_anomaly(long j) {
    for (long c = 0; c < INPUT_DIM; c++) {
        if ((long)FORECAST_BY[c] != j + 1 || isnan(reading[c])) continue;
        const double error = worse(0, reading[c] - (double)expected[j]);
        const double score = error > 0 ? error / (ANOMALY_QUANTILE * (double)ERROR_SIZE((size_t)j, expected[j])) : 0;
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
        FIND_INTERVAL((size_t)(ahead < 0 ? 0 : ahead), (size_t)level, output, lower, upper);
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
        NOTE(outcome, "%s", "${MESSAGES.outOfRange}");
        if (!fills) return false;
        for (long c = 0; c < INPUT_DIM; c++) is_replaced[c] = true, row[c] = (cistern_real)last[c];
        if (!advance()) STOP(1, "%s", "${MESSAGES.stuck}");
    }
    print_output(-1);
    return replaced_count() < INPUT_DIM;
}
`;
