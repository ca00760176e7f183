/*
 * What the exporter writes for each model, in place of this file. It stands in here so that a
 * compiler can check the programs by themselves. ../constants.ts says what each constant means.
 */
#ifndef GENERATED_H
#define GENERATED_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* From model.h. */
#define INPUT_DIM 2
#define OUTPUT_DIM 1
#define EXOGENOUS_DIM 1
typedef float cistern_real;
typedef struct {
    cistern_real v[1], weights[1];
    uint32_t seen;
} cistern_state, cistern_learner;
extern const char *const INPUT_COLUMNS[INPUT_DIM], *const OUTPUT_COLUMNS[OUTPUT_DIM];
void cistern_learner_reset(cistern_learner *state);
void cistern_learner_restore(cistern_learner *state);
void cistern_learner_distances(cistern_learner *state, const float *input, float *distance);
bool cistern_learner_step(cistern_learner *state, const float *input, float *output);
bool cistern_learner_forecast_step(cistern_learner *state, const float *exogenous, float *output);
bool cistern_learn(cistern_learner *state, float forgetting, const float *input, float *output);
float cistern_error_size(size_t ahead, size_t j, float value);
void cistern_interval(size_t ahead, size_t level, const float *row, float *lower, float *upper);
void cistern_learner_mark_missing(cistern_learner *state, size_t j);
float cistern_learner_latest_error_size(cistern_learner *state, size_t j, float value);
void cistern_learner_latest_interval(cistern_learner *state, size_t level, const float *row,
                                     float *lower, float *upper);
void cistern_begin(cistern_state *state, uint32_t rows);
bool cistern_feed(cistern_state *state, const float *input);
size_t cistern_classify(cistern_state *state, float *output);

/* For the programs. */
enum { LINE_LIMIT = 99, HAS_NAMES, MAX_KEPT, MAX_ROWS, IS_F32, TEST_ROWS, TEST_FORECAST_ROWS };
enum { PATIENCE };
#define CAN_FORECAST 1
#define CAN_LEARN 1
#define FOLLOWS_ERRORS 1
#define INTERVAL_COUNT 1
#define TRANSFER_ALWAYS TRANSFER_ARRAY(state.v, cistern_real); TRANSFER_COUNT(state.seen);
#define TRANSFER_LEARNT TRANSFER_ARRAY(state.weights, cistern_real);
extern const char *const USAGE[1], *const INFO[1], *const LEARNING_NOTE[1];
extern const char *const OUTPUT_NAMES[], *const INTERVAL_NAMES[], *const ANOMALY_NAMES[];
extern const char *const FINGERPRINT[1], *const ORIGIN[1], *const WORD_COLUMNS[], *const WORDS[];
extern const uint16_t FORECAST_BY[INPUT_DIM], SHARES_FIELD[INPUT_DIM];
extern const double ANOMALY_QUANTILES[], FAR_MARGIN, MISSING_CODES[1], LAST_ROW[INPUT_DIM];
extern const double TEST_INPUTS[], TEST_OUTPUTS[], TEST_EXOGENOUS[], TEST_FORECAST[];
extern const double TEST_UNITS[], TEST_TOLERANCE;
#endif
