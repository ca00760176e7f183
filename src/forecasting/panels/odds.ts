/**
 * Shares that sum to 1 and go as error^−power. With absolute errors over n independent rows, a power
 * of n gives the likelihoods under Laplace's distribution.
 */
export function oddsOf(errors: readonly number[], power: number): number[] {
  const least = Math.min(...errors);
  const odds = errors.map((error) => error > least ? (least / error) ** power : 1);
  const total = odds.reduce((sum, each) => sum + each);
  return odds.map((each) => each / total);
}
