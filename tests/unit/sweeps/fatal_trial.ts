/** Stands in for a batch of trials, of which the one with ridge 2 ends its Worker. */
export function fatal({ batch }) {
  if (batch.ridges.includes(2)) Deno.exit(9);
  return batch.ridges.map(() => ({ status: "ok" }));
}
