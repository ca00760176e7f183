/* Keeps the state in a file, which the TypeScript program and Cistern can also read. It follows
 * csv.h. */
static const char *state_path;
static long save_every = 100;
/* The lines of data that the state has seen, over all runs. */
static double rows;
static bool has_learnt;

/* Passes each saved value through TRANSFER_ARRAY or TRANSFER_COUNT. */
static void transfer_state(void);

static FILE *file;
static bool is_saving, is_broken;
static uint32_t checksum;

/* Writes the bytes, or reads them. */
static void transfer_bytes(void *start, size_t count) {
    const unsigned char *bytes = (const unsigned char *)start;
    if ((is_saving ? fwrite(start, 1, count, file) : fread(start, 1, count, file)) != count) {
        is_broken = true;
    }
    for (size_t at = 0; at < count; at++) {
        checksum ^= bytes[at];
        for (int bit = 0; bit < 8; bit++) {
            checksum = checksum >> 1 ^ (checksum & 1 ? 0xedb88320 : 0);
        }
    }
}

static uint64_t transfer_word(uint64_t word, size_t count) {
    unsigned char bytes[8];
    for (size_t at = 0; at < count; at++) bytes[at] = (unsigned char)(word >> 8 * at);
    transfer_bytes(bytes, count);
    for (word = 0; count > 0;) word = word << 8 | bytes[--count];
    return word;
}

static double transfer(double value) {
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    word = transfer_word(word, sizeof word);
    memcpy(&value, &word, sizeof word);
    return value;
}

#define TRANSFER_ARRAY(array, type) \
    for (size_t at = 0; at < COUNT_OF(array); at++) array[at] = (type)transfer((double)array[at])
/* A damaged value is only found out at the end of the file, and must not overflow before then. */
#define TRANSFER_COUNT(count) \
    do { \
        const double value = transfer((double)count); \
        count = value >= 0 && value <= 4294967295.0 ? (uint32_t)value : 0; \
    } while (0)

#define MAGIC "cistern-state "
static double saved_rows;
static time_t saved_at;

static void transfer_text(const char *text) {
    for (; *text; text++) {
        is_broken |= transfer_word((unsigned char)*text, 1) != (unsigned char)*text;
    }
}

/* Writes the whole file, or reads it. False if that fails, or if it is not what it should be. */
static bool transfer_file(bool saving) {
    char head[100];
    uint32_t expected_sum;
    is_saving = saving, is_broken = false, checksum = 0xffffffff;
    snprintf(head, sizeof head, MAGIC "1 model %s rows %.0f learnt %d\n", FINGERPRINT[0], rows,
             has_learnt);
    transfer_text(head);
    if (has_learnt && saving) {
        for (size_t at = 0; at < COUNT_OF(ORIGIN); at++) transfer_text(ORIGIN[at]);
        transfer_text("\n");
    }
    /* The snapshot's line is passed over: the release that wrote it may not be this one. */
    while (has_learnt && !saving && !is_broken && transfer_word(0, 1) != '\n') continue;
    transfer_state();
    expected_sum = ~checksum;
    return transfer_word(expected_sum, 4) == expected_sum && !is_broken;
}

#if defined(__unix__) || defined(__APPLE__)
#include <unistd.h>

/* Closing the input ends a read that is waiting, and one that is just about to. */
static void on_signal(int number) {
    if (!is_stopping) close(STDIN_FILENO);
    is_stopping = number;
}

static void handle(int number, void (*handler)(int)) {
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    sigaction(number, &action, NULL);
}

#define REACH_DISK(file) fsync(fileno(file))
#define REPLACE(from, to) rename(from, to)
#else
/* Plain C has no way to end a read, to reach the disk, or to replace a file in one step. */
static void on_signal(int number) {
    is_stopping = number;
}

#define handle signal
#define REACH_DISK(file) 0
#define REPLACE(from, to) (rename(from, to) && (remove(to) || rename(from, to)))
#endif

/* Writes beside the file and then renames, so that it is always whole. */
static void save(bool is_vital) {
    static char beside[FILENAME_MAX + 16];
    if (!state_path) return;
    saved_rows = rows, saved_at = time(NULL);
    snprintf(beside, sizeof beside, "%s.saving", state_path);
    if ((file = fopen(beside, "wb"))) {
        const bool is_written = transfer_file(true) && !fflush(file) && !REACH_DISK(file);
        if (!fclose(file) && is_written && !REPLACE(beside, state_path)) return;
    }
    fprintf(stderr, "%s: cannot save the state in %s: %s\n", is_vital ? "error" : "warning",
            state_path, strerror(errno));
    if (is_vital) exit(1);
}

static void save_if_due(void) {
    const double waited = difftime(time(NULL), saved_at);
    if (rows - saved_rows >= (double)save_every || waited >= 10 || waited < 0) save(false);
}

static void refuse(const char *fault) {
    STOP(2, "%s %s. It is left as it is: name another file, or remove it to start afresh",
         state_path, fault);
}

/* False if there is no file yet. */
static bool load_state(void) {
    char start[100] = "", owner[17];
    int learnt = 0;
    size_t length = 0;
    if (!(file = fopen(state_path, "rb")) && errno == ENOENT) return false;
    if (file) length = fread(start, 1, sizeof start - 1, file);
    if (!file || ferror(file)) {
        STOP(2, "cannot read the state in %s: %s", state_path, strerror(errno));
    }
    if (strncmp(start, MAGIC, length < strlen(MAGIC) ? length : strlen(MAGIC))) {
        refuse("is not a state file");
    }
    if (sscanf(start, MAGIC "1 model %16s rows %15lf learnt %1d", owner, &rows, &learnt) != 3) {
        refuse("is torn or damaged");
    }
    if (strcmp(owner, FINGERPRINT[0])) {
        refuse("holds the state of another model, or of another export");
    }
    has_learnt = learnt;
    rewind(file);
    if (!transfer_file(false) || getc(file) != EOF) refuse("is torn or damaged");
    fclose(file);
    return true;
}

/* Runs the work, and saves at its end. A signal is only handled between two rows. */
static bool keeping_state(bool (*work)(void)) {
    bool result;
    if (state_path) handle(SIGINT, on_signal), handle(SIGTERM, on_signal);
    save(true);
    result = work();
    save(true);
    if (state_path) handle(SIGINT, SIG_DFL), handle(SIGTERM, SIG_DFL);
    if (is_stopping) exit(0);
    return result;
}
