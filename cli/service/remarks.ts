import { Keyward } from "../../provider/client/index.ts";

/** For a read that only adds a remark to a command's result, and so must not keep a script waiting for long. */
export function clientForRemarks(): Keyward {
  return new Keyward({ timeoutMs: 5000, retries: 0 });
}
