/** Dates, times and months as people type them. Anything without an offset is in UTC. */
import { UsageError } from "../terminal/exit-codes.ts";

const DATE_AND_TIME = /^(\d{4}-\d\d)-(\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;

/** The first instant of a month such as `2030-01`, and that of the month after it. */
export function monthOf(text: string, flag: string): { start: Date; end: Date } {
  if (!/^\d{4}-\d\d$/.test(text)) throw new UsageError(`${flag} must be a year and a month, such as 2030-01.`);
  const start = new Date(`${text}-01T00:00:00Z`);
  if (Number.isNaN(start.getTime())) throw new UsageError(`${flag} names a month that doesn't exist.`);
  const end = new Date(start);
  end.setUTCMonth(start.getUTCMonth() + 1);
  return { start, end };
}

/** The time as the API takes it, where a date means its first instant. Undefined if the text has neither form. */
export function instantOf(text: string, flag: string): string | undefined {
  const [, month, day, minute = "00:00", second = ":00", offset = "Z"] = DATE_AND_TIME.exec(text) ?? [];
  if (!month || !day) return undefined;
  const { start, end } = monthOf(month, flag);
  const days = new Date(end.getTime() - 1).getUTCDate();
  if (Number(day) < 1 || Number(day) > days) {
    const name = start.toLocaleDateString("en-US", { month: "long", year: "numeric", timeZone: "UTC" });
    throw new UsageError(`${flag} names a day that doesn't exist: ${name} has ${days} days.`);
  }
  const instant = `${month}-${day}T${minute}${second}${offset}`;
  if (Number.isNaN(Date.parse(instant))) throw new UsageError(`${flag} names a time of day that doesn't exist.`);
  return instant;
}
