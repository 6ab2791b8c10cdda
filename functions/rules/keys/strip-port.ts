/** Gateways have been seen to add a port to the source address. */
export function withoutPort(source: string): string {
  return /^\[(.+)\](?::\d+)?$/.exec(source)?.[1] ?? /^([\d.]+):\d+$/.exec(source)?.[1] ?? source;
}
