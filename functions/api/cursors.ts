import { createHmac, timingSafeEqual } from "node:crypto";
import { invalidField } from "../rules/errors.ts";
import type { Page, PageRequest } from "../store/table/pagination.ts";

/** Lambda refuses a reply over 6 MB, and escaping a body to put it in the reply can double its size. */
const MOST_PAGE_BYTES = 2 * 1024 * 1024;

/** A cursor is signed for one list, so one that is forged, or comes from another account's list, is refused. */
export class Cursors {
  readonly #secret: string;

  constructor(secret: string) {
    this.#secret = secret;
  }

  #sign(list: string, position: string): string {
    const mac = createHmac("sha256", this.#secret).update(`cursor\n${list}\n${position}`).digest("base64url");
    return `${position}.${mac.slice(0, 22)}`;
  }

  positionOf(list: string, cursor: string | undefined): string | undefined {
    if (cursor === undefined) return undefined;
    const position = cursor.split(".")[0] ?? "";
    const [given, expected] = [Buffer.from(cursor), Buffer.from(this.#sign(list, position))];
    if (given.length === expected.length && timingSafeEqual(given, expected)) return position;
    throw invalidField("cursor", "is not a next_cursor of this list");
  }

  cursorAt(list: string, position: string | undefined): string | null {
    return position === undefined ? null : this.#sign(list, position);
  }

  async page<T, View>(
    list: string,
    { limit, cursor }: { limit: number; cursor?: string | undefined },
    read: (request: PageRequest) => Promise<Page<T>>,
    view: (entry: T) => View | Promise<View>,
  ): Promise<{ data: View[]; next_cursor: string | null }> {
    const { data, next } = await read({ limit, after: this.positionOf(list, cursor), mostBytes: MOST_PAGE_BYTES });
    return { data: await Promise.all(data.map(view)), next_cursor: this.cursorAt(list, next) };
  }
}
