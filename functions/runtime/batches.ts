export function chunksOf<T>(all: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(all.length / size) }, (_, index) =>
    all.slice(index * size, (index + 1) * size),
  );
}

/** Works on `most` at a time. It goes through all of them even if some fail, and then throws the first failure. */
export async function forEachAtOnce<T>(
  all: Iterable<T>,
  most: number,
  work: (one: T) => Promise<unknown>,
): Promise<void> {
  const waiting = [...all].values();
  const failures: unknown[] = [];
  const worker = async (): Promise<void> => {
    for (const one of waiting) await work(one).catch((failure) => failures.push(failure));
  };
  await Promise.all(Array.from({ length: most }, worker));
  if (failures.length > 0) throw failures[0];
}

export function groupsOf<T>(all: T[], nameOf: (one: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const one of all) {
    const name = nameOf(one);
    if (groups.has(name)) groups.get(name)?.push(one);
    else groups.set(name, [one]);
  }
  return [...groups.values()];
}
