/** One row of recursive least squares. src/linalg/least_squares/recursive.ts has the layout. */
import { dot } from "./vectors";

/** Folds the row x into the factor UᵀDU that starts at `block`, and leaves the gain k. */
export function foldRow(block: usize, features: usize): void {
  const width = (features + 7) & ~7;
  const forgetting = load<f64>(block), floor = load<f64>(block, 8);
  const d = block + 64, x = d + width * 8, k = x + width * 8;
  let u = k + width * 8, weight = 1.0;
  for (let i: usize = 0; i < features; i++) {
    const lead = load<f64>(x + i * 8), old = load<f64>(d + i * 8);
    const kept = max(forgetting * old, min(old, floor)), sum = kept + weight * lead * lead;
    const keep = kept / sum, take = weight * lead / sum;
    weight *= keep;
    store<f64>(d + i * 8, sum);
    store<f64>(k + i * 8, take);
    store<f64>(x + i * 8, 0);
    const leads = f64x2.splat(-lead), keeps = f64x2.splat(keep), takes = f64x2.splat(take);
    for (let at = x + (i & ~7) * 8; at < k; at += 32, u += 32) {
      const u0 = v128.load(u), u1 = v128.load(u, 16), x0 = v128.load(at), x1 = v128.load(at, 16);
      v128.store(at, f64x2.relaxed_madd(leads, u0, x0));
      v128.store(at, f64x2.relaxed_madd(leads, u1, x1), 16);
      v128.store(u, f64x2.relaxed_madd(takes, x0, f64x2.mul(keeps, u0)));
      v128.store(u, f64x2.relaxed_madd(takes, x1, f64x2.mul(keeps, u1)), 16);
    }
  }
  for (let i = features; i-- > 0;) {
    const first = i & ~7;
    u -= (width - first) * 8;
    store<f64>(k + i * 8, load<f64>(k + i * 8) - dot(u, k + first * 8, width - first));
  }
}
