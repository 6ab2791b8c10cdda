import { KeywardError } from "./errors.ts";

/** Far more than a gateway takes in a header. */
const MOST_BYTES = 64 * 1024;

/** It doesn't quote the path, which may be a token that was put in the wrong variable. */
function unusable(problem: string): KeywardError {
  const advice = "Set it to the path of a file that holds only the OIDC token, and that this user may read.";
  return new KeywardError("not_configured", `The file that KEYWARD_ID_TOKEN_FILE names ${problem}.`, { advice });
}

/** An OIDC token in a file. It is read for each request, since Kubernetes replaces it long before a process ends. */
export function tokenFile(path: string): () => Promise<string> {
  const cantRead = ({ code }: NodeJS.ErrnoException): never => {
    throw unusable(`can't be read (${code})`);
  };
  return async () => {
    const { readFile, stat } = await import("node:fs/promises");
    const found = await stat(path).catch(cantRead);
    if (!found.isFile()) throw unusable("is not a regular file");
    if (found.size > MOST_BYTES) throw unusable("is too large for a token");
    const token = (await readFile(path, "utf8").catch(cantRead)).trim();
    if (!token) throw unusable("is empty");
    // A wrong path could name any other secret, which must not be sent to the service.
    if (!/^[\w-]+\.[\w-]+\.[\w-]+$/.test(token)) throw unusable("holds no JWT");
    return token;
  };
}
