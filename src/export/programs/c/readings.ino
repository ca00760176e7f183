// Reads lines of numbers from the serial port, and prints what the model makes of them. A line
// holds a value for each input, with commas between them: a number, True or False, or a word that
// the model knows. Any other line is skipped whole.
// To use a sensor instead, fill row from it, at the pace of the rows that the model was trained on.
#include <stdlib.h>
#include <string.h>

#include "generated.h"

cistern_state state;
cistern_real row[INPUT_DIM], output[OUTPUT_DIM];

// The line so far: its unfinished field, the values before that, and whether any was bad.
char field[FIELD_LIMIT + 1];
size_t fieldLength, valueCount;
bool isBad;

#if HAS_WORDS
// Adds the field to the row as indicators, if it is a word of the column that comes next.
bool takeWord() {
  size_t end = valueCount;
  bool isKnown = false;
  do {
    const bool isThis = *field && !strcmp(field, WORDS[end]);
    row[end++] = isThis;
    isKnown |= isThis;
  } while (end < INPUT_DIM && SHARES_FIELD[end]);
  if (isKnown) valueCount = end;
  return isKnown;
}
#endif

// Adds the field to the row. False if it is no value of the next input.
bool takeField() {
  if (valueCount == INPUT_DIM) return false;
#if HAS_WORDS
  if (takeWord()) return true;
#endif
  const bool isTrue = !strcasecmp(field, "true");
  if (isTrue || !strcasecmp(field, "false")) {
    row[valueCount++] = isTrue;
    return true;
  }
  char *end;
  row[valueCount++] = strtod(field, &end);
  // strtod alone would also take "inf" and "nan".
  return end != field && !*end && !field[strspn(field, "0123456789+-.eE")];
}

// True once a line has ended, and row holds all its values. It never waits.
bool readRow() {
  while (Serial.available()) {
    const char next = Serial.read();
    const bool endsLine = next == '\n' || next == '\r';
    if (!endsLine && next != ',') {
      const bool isSpace = next == ' ' || next == '\t';
      if (isSpace && (fieldLength == 0 || fieldLength == FIELD_LIMIT)) continue;
      if (next == 0 || fieldLength == FIELD_LIMIT) isBad = true;
      else field[fieldLength++] = next;
      continue;
    }
    while (fieldLength > 0 && strchr(" \t", field[fieldLength - 1])) fieldLength--;
    field[fieldLength] = 0;
    fieldLength = 0;
    if (!takeField()) isBad = true;
    if (!endsLine) continue;
    const bool isWhole = !isBad && valueCount == INPUT_DIM;
    valueCount = 0;
    isBad = false;
    if (isWhole) return true;
  }
  return false;
}

#if IS_CLASSIFIER
// Make this as long as the sequences that it was trained on.
const size_t WINDOW_ROWS = 50;

void answer() {
  static size_t taken;
  if (taken == 0) cistern_begin(&state, WINDOW_ROWS);
  if (!cistern_feed(&state, row) || ++taken < WINDOW_ROWS) return;
  taken = 0;
  // The place of the class among OUTPUT_COLUMNS.
  Serial.print((long)cistern_classify(&state, output));
  Serial.println();
}
#else
void answer() {
  if (!cistern_step(&state, row, output)) return;
  for (size_t j = 0; j < OUTPUT_DIM; j++) {
    if (j > 0) Serial.print(',');
    Serial.print(output[j], 4);
  }
  Serial.println();
}
#endif

void setup() {
  Serial.begin(9600);
  cistern_restore(&state);
}

void loop() {
  if (readRow()) answer();
}
