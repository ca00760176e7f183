/** Stands in for a job of several runs, of which the one with ridge 2 ends its Worker. */
export function fatal({ job }) {
  if (job.ridges.includes(2)) Deno.exit(9);
  return job.ridges.map(() => ({ status: "ok" }));
}
