import { isGranted } from "../support/mod.ts";

/** The state of a git repository; nulls where there is none, or git may not be run. */
export interface GitStamp {
  gitCommit: string | null;
  /** Whether a tracked file differs from that commit. */
  gitDirty: boolean | null;
}

const STATUS = ["--no-optional-locks", "status", "--porcelain=v2", "--branch", "-uno"];

async function statusOf(cwd?: string): Promise<string> {
  try {
    const { stdout } = await new Deno.Command("git", { args: STATUS, cwd }).output();
    return new TextDecoder().decode(stdout);
  } catch {
    return "";
  }
}

/** The stamp of the repository around the spec or, failing that, around the working folder. */
export async function gitStamp(specFolder?: string): Promise<GitStamp> {
  const folders = [specFolder, undefined];
  for (const folder of isGranted({ name: "run", command: "git" }) ? new Set(folders) : []) {
    const status = await statusOf(folder);
    const gitCommit = /^# branch\.oid ([0-9a-f]+)$/m.exec(status)?.[1];
    if (gitCommit) return { gitCommit, gitDirty: /^[^#\n]/m.test(status) };
  }
  return { gitCommit: null, gitDirty: null };
}
