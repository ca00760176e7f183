import { CisternError } from "./errors.ts";

/** A server's address, kept apart from what must never be shown. */
export interface Server {
  /** Without user, password, query or fragment, and so safe to print. */
  address: URL;
  username: string;
  password: string;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Splits a URL. No error repeats it, because a malformed one may hold a password anywhere. */
export function parseServer(name: string, text: string, protocols: string[]): Server {
  const address = URL.parse(text);
  const shape = `${protocols.join("// or ")}//, then [USER:PASSWORD@]HOST[:PORT]`;
  // An unescaped / ? or # in a password ends the host early, and leaves the rest in the path.
  const stray = address && (address.search || address.hash || address.pathname.includes("@"));
  if (!address?.hostname || !protocols.includes(address.protocol) || stray) {
    throw new CisternError(
      `${name} must be a URL: ${shape}, with no query. In a password, write / ? # and % as ` +
        `%2F %3F %23 and %25.`,
    );
  }
  const [username, password] = [decoded(address.username), decoded(address.password)];
  address.username = address.password = "";
  return { address, username, password };
}

/** `text` without the given secrets, for messages that a server or a library wrote. */
export function withoutSecrets(text: string, secrets: (string | undefined)[]): string {
  return secrets.reduce<string>(
    (safe, secret) => secret ? safe.replaceAll(secret, "***") : safe,
    text,
  );
}
