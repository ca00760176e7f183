/* The program of a classifier, in C99. It behaves as the one in TypeScript does. */
#include "csv.h"

static cistern_state state;
static cistern_real scores[OUTPUT_DIM], held[MAX_ROWS][INPUT_DIM];
static long length, hop, held_count, oldest;
static bool shows_scores, shows_header;

/* With --window, a new row takes the place of the oldest. */
static void hold(const double *values) {
    const long at = length && held_count == length ? oldest++ : held_count++;
    if (length) oldest %= length;
    for (long c = 0; c < INPUT_DIM; c++) held[at][c] = (cistern_real)values[c];
}

/* The class of the rows that are held, or -1. */
static long classify(void) {
    cistern_begin(&state, (uint32_t)held_count);
    for (long at = 0; at < held_count; at++) {
        if (!cistern_feed(&state, held[(oldest + at) % held_count])) return -1;
    }
    return (long)cistern_classify(&state, scores);
}

static void answer(void) {
    const long best = classify();
    if (best < 0) {
        NOTE("skipped", "%s", "its window holds a value that is too large for the classifier");
        return;
    }
    print_kept();
    print_text(OUTPUT_COLUMNS[best]);
    if (shows_scores) print_values(scores, OUTPUT_DIM);
    end_row();
}

static void end_window(void) {
    if (!length && held_count) answer();
    if (!length) held_count = 0;
}

static void answer_all(void) {
    static double row[INPUT_DIM];
    long due = length;
    find_kept();
    in_order(kept_count);
    for (bool is_first = true, is_settled = false; read_record();) {
        if (is_blank()) {
            end_window();
            continue;
        }
        if ((!is_settled || !has_value()) && by_name()) is_settled = true;
        else if (is_first && !is_unsound && !has_value()) other_header(true);
        else if (require_kept(), read_values(row, "skipped")) {
            is_settled = true;
            if (held_count == MAX_ROWS && !length) {
                STOP(1, "the most rows that a window can hold is %ld", (long)MAX_ROWS);
            }
            hold(row);
            if (length && --due == 0) answer(), due = hop ? hop : length;
        }
        is_first = false;
    }
    end_window();
}

static int self_test(void) {
    double largest = 0;
    length = 0;
    for (long at = 0; at < TEST_ROWS; at++) hold(TEST_INPUTS + at * INPUT_DIM);
    if (classify() < 0) return verdict(INFINITY);
    for (long j = 0; j < OUTPUT_DIM; j++) {
        largest = worse(largest, (double)scores[j] - TEST_OUTPUTS[j]);
    }
    return verdict(largest);
}

int main(int count, char **given) {
    for (args = given + (count > 0); *args;) {
        const char *flag = *args++, *value;
        if (!strcmp(flag, "--help") || !strcmp(flag, "-h")) {
            return print_lines(USAGE, COUNT_OF(USAGE));
        }
        if (!strcmp(flag, "--info")) return print_lines(INFO, COUNT_OF(INFO));
        if (!strcmp(flag, "--self-test")) return self_test();
        if (!strcmp(flag, "--scores")) shows_scores = true;
        else if (!strcmp(flag, "--header")) shows_header = true;
        else if ((value = flag_value(flag, "--keep"))) keep(value);
        else if ((value = flag_value(flag, "--window"))) length = parse_count("--window", value, 1);
        else if ((value = flag_value(flag, "--hop"))) hop = parse_count("--hop", value, 1);
        else STOP(2, "unknown argument '%s'; see --help", flag);
    }
    if (length > MAX_ROWS) STOP(2, "the most rows that a window can hold is %ld", (long)MAX_ROWS);
    if (!length && (hop || kept_count)) STOP(2, "%s", "--hop and --keep need --window N");
    if (shows_header) {
        for (long k = 0; k < kept_count; k++) print_text(kept[k]);
        print_field("label");
        for (long j = 0; shows_scores && j < OUTPUT_DIM; j++) print_text(OUTPUT_COLUMNS[j]);
        end_row();
    }
    answer_all();
    return 0;
}
