/** `main.c`: the edge program in C99. It behaves as `main.ts` does. */
import type { Field } from "../../syntax.ts";
import { SAVED_ROWS, savedFields } from "../forecaster.ts";
import { has, MESSAGES, type ProgramJob } from "../job.ts";
import { cProgram } from "./basics.ts";
import { ROWS } from "./rows.ts";
import { STATE_FILE, TRANSFER } from "./state_file.ts";

export function cMain(job: ProgramJob): string {
  const { kernel } = job;
  const canLearn = !!kernel.fields.learner;
  const [canForecast, isDriven, isCalibrated] = ["FEEDBACK_IDX", "EXOGENOUS_IDX", "LEVELS"]
    .map((name) => has(kernel, name));
  const own = canLearn ? "cistern_learner" : "cistern";
  const { always, learnt } = savedFields(kernel);
  const transfer = ({ name, type }: Field): string =>
    type === "reals"
      ? `TRANSFER_ARRAY(state.${name}, cistern_real);`
      : `TRANSFER_COUNT(state.${name});`;
  const define = (
    head: string,
    ...body: string[]
  ): string[] => ["", `static ${head} {`, ...body.map((line) => `    ${line}`), "}"];
  const free = `${own}_forecast_step(from, ${isDriven ? "known, " : ""}into)`;
  return cProgram(job, [
    `#define CAN_FORECAST ${canForecast}`,
    `#define CAN_LEARN ${canLearn}`,
    `#define restore_state ${own}_restore`,
    `#define reset_state ${own}_reset`,
    `#define find_distances ${own}_distances`,
    `#define FIND_INTERVAL${isCalibrated ? " cistern_interval" : "(...) (void)0"}`,
    `#define ERROR_SIZE(j, value) ${isCalibrated ? "cistern_error_size(0, j, value)" : 1}`,
    `typedef cistern_${canLearn ? "learner" : "state"} machine;`,
    VARIABLES,
    define("bool run_driven(void)", `return ${own}_step(&state, row, output);`),
    define(
      "bool run_learning(void)",
      `return ${
        canLearn ? "cistern_learn(&state, (cistern_real)forgetting, row, output)" : false
      };`,
    ),
    define(
      "bool run_free(machine *from, cistern_real *into)",
      `return ${canForecast ? free : "(void)from, (void)into, false"};`,
    ),
    define(
      "void take_known(void)",
      ...isDriven
        ? ["for (long k = 0; k < EXOGENOUS_DIM; k++) known[k] = row[EXOGENOUS_IDX[k]];"]
        : [],
    ),
    ROWS,
    TRANSFER,
    define(
      "void transfer_state(void)",
      ...SAVED_ROWS.map((name) => `TRANSFER_ARRAY(${name}, double);`),
      ...always.map(transfer),
      ...learnt.length ? ["if (!has_learnt) return;", ...learnt.map(transfer)] : [],
    ),
    STATE_FILE,
    MAIN,
  ]);
}

const VARIABLES = String.raw`
static machine state;
static cistern_real row[INPUT_DIM], known[INPUT_DIM], output[OUTPUT_DIM];
static long steps, save_every = 100;
static double forgetting = 1;
static const char *state_path;
static bool fills, learns, catches_up, shows_header, shows_intervals, shows_anomaly, shows_saved;
/* The lines of data that the state has seen, over all runs. */
static double rows;`;

const MAIN = String.raw`
static bool is_no_reading(const char *text) {
    static const char *const words[] = {"?", "na", "n/a", "nan", "null", "none"};
    for (size_t word = 0; word < COUNT_OF(words); word++) {
        size_t at = 0;
        while (text[at] && tolower((unsigned char)text[at]) == words[word][at]) at++;
        if (!text[at] && !words[word][at]) return true;
    }
    return !text[strspn(text, "-")];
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
        is_settled |= field_count == width && has_number();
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
    in_order(INPUT_DIM, kept_count);
    for (bool is_first = true; read_record();) {
        if (steps > 0 && EXOGENOUS_DIM > 0 && field_count == 1 && !strcmp(fields[0], "---")) break;
        /* Whether an early blank line is a row or comes before a header shows only later. */
        if (is_blank() && !(fills && is_settled)) {
            blanks += fills;
            continue;
        }
        const bool is_text = !is_unsound && !has_number() && (fills ? has_words() : is_first);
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
    in_order(EXOGENOUS_DIM, 0);
    for (long done = 0; done < steps;) {
        if (EXOGENOUS_DIM > 0) {
            if (!read_record()) STOP(1, "%s", "${MESSAGES.noExogenous}");
            if (is_blank() || !read_values(reading, "skipped")) continue;
            for (long k = 0; k < EXOGENOUS_DIM; k++) known[k] = (cistern_real)reading[k];
        }
        if (!run_free(&state, output)) STOP(1, "${MESSAGES.diverged} %ld", done + 1);
        print_output(done++);
    }
}

/* The largest error over some rows from the exported state. */
static double largest_error(bool is_free, long count, const double *inputs, const double *outputs) {
    double largest = 0;
    restore_state(&state);
    for (long at = 0; at < count; at++) {
        for (long c = 0; is_free && c < EXOGENOUS_DIM; c++) known[c] = (cistern_real)*inputs++;
        for (long c = 0; !is_free && c < INPUT_DIM; c++) row[c] = (cistern_real)*inputs++;
        if (!(is_free ? run_free(&state, output) : run_driven())) return INFINITY;
        for (long j = 0; j < OUTPUT_DIM; j++) {
            largest = worse(largest, ((double)output[j] - *outputs++) / TEST_UNITS[j]);
        }
    }
    return largest;
}

static int self_test(void) {
    const double driven = largest_error(false, TEST_ROWS, TEST_INPUTS, TEST_OUTPUTS);
    return verdict(worse(driven, largest_error(true, TEST_FORECAST_ROWS, TEST_EXOGENOUS, TEST_FORECAST)));
}

static void take_flag(const char *flag) {
    const char *value;
    if (!strcmp(flag, "--reset")) reset_state(&state);
    else if (!strcmp(flag, "--header")) shows_header = true;
    else if (!strcmp(flag, "--intervals")) shows_intervals = true;
    else if (!strcmp(flag, "--anomaly")) shows_anomaly = true;
    else if (!strcmp(flag, "--learn")) learns = true;
    else if (!strcmp(flag, "--catch-up")) catches_up = true;
    else if (!strcmp(flag, "--saved-rows")) shows_saved = true;
    else if ((value = value_of(flag, "--keep"))) keep(value);
    else if ((value = value_of(flag, "--save-every"))) save_every = count_of("--save-every", value, 1);
    else if ((value = value_of(flag, "--forecast"))) {
        if (!CAN_FORECAST) STOP(2, "%s", "${MESSAGES.noFeedback}");
        steps = count_of("--forecast", value, 0);
    } else if ((value = value_of(flag, "--state"))) {
        if (!*value || !strncmp(value, "--", 2)) STOP(2, "--state takes a file, got '%s'", value);
        state_path = value;
    } else if ((value = value_of(flag, "--missing"))) {
        fills = !strcmp(value, "fill");
        if (!fills && strcmp(value, "skip")) STOP(2, "${MESSAGES.badMissing}, got '%s'", value);
    } else if ((value = value_of(flag, "--forgetting"))) {
        if (!parse(value, &forgetting) || forgetting <= 0 || forgetting > 1) {
            STOP(2, "${MESSAGES.badForgetting}, got '%s'", value);
        }
    } else STOP(2, "unknown argument '%s'; see --help", flag);
}

static void check_flags(void) {
    if ((shows_intervals || shows_anomaly) && !INTERVAL_COUNT) STOP(2, "%s", "${MESSAGES.noCalibration}");
    if ((catches_up || shows_saved) && !state_path) STOP(2, "%s", "--catch-up and --saved-rows need --state FILE");
    if (forgetting < 1 && !learns) STOP(2, "%s", "--forgetting needs --learn");
    if (learns && !CAN_LEARN) STOP(2, "%s", LEARNING_NOTE[0]);
    if (learns && *LEARNING_NOTE[0]) fprintf(stderr, "warning: %s\n", LEARNING_NOTE[0]);
}

int main(int count, char **given) {
    bool is_resumed;
    restore_state(&state);
    memcpy(last, LAST_ROW, sizeof last);
    for (args = given + (count > 0); *args;) {
        const char *flag = *args++;
        if (!strcmp(flag, "--help") || !strcmp(flag, "-h")) return print_lines(USAGE, COUNT_OF(USAGE));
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
    if (!keeping_state(answer) && steps > 0) STOP(1, "%s", "${MESSAGES.allRejected}");
    forecast();
    return 0;
}`;
