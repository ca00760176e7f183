#define BITS 64
#include "frame.h"
#include "lanes.h"

/** Writes φ at `to`, but for the first `skipped` features, which share one right factor. */
EXPORT(writeFeaturesAfter)(char *heap, Address frameAt, Address to, uint32_t skipped) {
  const Frame *frame = AT(Frame, frameAt);
  double *out = AT(double, to) + skipped;
  for (const Run *run = AT(Run, frame->runs), *end = run + frame->runCount; run < end; run++) {
    const double *left = AT(double, run->left) + skipped, *right = AT(double, run->right);
    const double *stop = out + run->count - skipped;
    skipped = 0;
    const uint32_t stride = run->stride / sizeof(double);
    if (stride == 0) {
      for (const Vector factor = *right; out + SLICE <= stop; out += SLICE, left += SLICE) {
        EACH_PART {
          ((Vector *)out)[part] = ((Vector *)left)[part] * factor;
        }
      }
    } else {
      for (; out + LANES <= stop; out += LANES, left += LANES, right += LANES) {
        *(Vector *)out = *(Vector *)left * *(Vector *)right;
      }
    }
    for (; out < stop; right += stride) *out++ = *left++ * *right;
  }
  const Address *pair = AT(Address, frame->pairs);
  for (const Address *end = pair + 2 * frame->pairCount; pair < end; pair += 2) {
    *out++ = *AT(double, pair[0]) * *AT(double, pair[1]);
  }
}

/** Writes φ at `to`, and not a byte past it: it may be a row of a training block. */
EXPORT(writeFeatures)(char *heap, Address frame, Address to) {
  CALL(writeFeaturesAfter, frame, to, 0);
}
