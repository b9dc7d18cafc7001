// Dates and times as spreadsheets show them.

import type { Zone } from '../../triggers/cron/zone.ts';
import { fold } from './fold.ts';
import type { DateOrder } from './types.ts';

export interface ParsedDate {
  /** `YYYY-MM-DD`. */
  day: string;
  /** Milliseconds since midnight. */
  time: number;
  /** From UTC, in milliseconds, if the text gave one. */
  offset?: number;
  hasShortYear: boolean;
}

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** Two-digit years from this one on are in the 1900s, as in Excel on today's Windows. */
export const FIRST_SHORT_YEAR = 1950;

const LANGUAGES = ['en', 'en-GB', 'de', 'de-AT', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'da', 'nb', 'pl', 'tr', 'ru'];
const FILLERS = new Set(['of', 'the', 'de', 'del', 'den', 'at', 'um', 'a', 'st', 'nd', 'rd', 'th', 'er', 'r', 'г']);

const TIME =
  /(?:(?<=\d)T|[ ,_]+)(\d\d?)(?=:| ?[ap]\.? ?m)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.? ?m\.?|uhr)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?$/i;
const NUMERIC = /^(\d{1,4}) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?$/;
const YEAR_FIRST = /^(\d{4})(?:(\d\d)(\d\d)|[年년] ?(\d\d?)[月월] ?(\d\d?)[日일])$/;

let names: { months: Map<string, number>; weekdays: Set<string> } | undefined;

/** Made on first use, since most files have no names in their dates. */
function calendarNames(): NonNullable<typeof names> {
  if (names) return names;
  // Excel's German abbreviation for March is not the Unicode one.
  names = { months: new Map([['mrz', 3]]), weekdays: new Set() };
  for (const language of LANGUAGES) {
    for (const style of ['long', 'short'] as const) {
      const format = new Intl.DateTimeFormat(language, {
        weekday: style,
        day: 'numeric',
        month: style,
        timeZone: 'UTC',
      });
      // The first days of a year's months fall on all seven weekdays.
      for (let month = 1; month <= 12; month++) {
        for (const { type, value } of format.formatToParts(Date.UTC(2001, month - 1))) {
          if (type === 'month' && !names.months.has(fold(value))) names.months.set(fold(value), month);
          if (type === 'weekday') names.weekdays.add(fold(value));
        }
      }
    }
  }
  return names;
}

type DayParts = [year: string, month: string, day: string];

function namedParts(text: string): DayParts | undefined {
  const numbers = text.match(/\d+/g) ?? [];
  const words = (text.match(/[\p{L}\p{M}]+/gu) ?? []).map(fold).filter((word) => !FILLERS.has(word));
  if (numbers.length !== 2 || words.length === 0) return undefined;
  const { months, weekdays } = calendarNames();
  const month = months.get(words.pop() as string);
  if (!month || !words.every((word) => weekdays.has(word))) return undefined;
  const [first, second] = numbers as unknown as [string, string];
  return first.length === 4 ? [first, String(month), second] : [second, String(month), first];
}

function dayParts(text: string, order: DateOrder, isOrderGiven: boolean): DayParts | undefined {
  const [, first = '', separator, second = '', third = ''] = NUMERIC.exec(text) ?? [];
  if (!separator) {
    const parts = YEAR_FIRST.exec(text)?.slice(1).filter(Boolean);
    return (parts as DayParts | undefined) ?? namedParts(text);
  }
  if (first.length === 4) return [first, second, third];
  if (order === 'dmy') return [third, second, first];
  if (order === 'mdy') return [third, first, second];
  // 24-12-31 is common, but hardly anyone means 2031 by 31.12.24.
  return separator === '-' || isOrderGiven ? [first, second, third] : undefined;
}

function timeOf(match: RegExpExecArray): Pick<ParsedDate, 'time' | 'offset'> | undefined {
  const [, hours, minutes = 0, seconds = 0, fraction = '', half, utc, sign, offsetHours, offsetMinutes = 0] = match;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  if (Number(offsetHours) > 15 || Number(offsetMinutes) > 59) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  const time =
    hour * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  if (!sign) return { time, offset: utc ? 0 : undefined };
  return { time, offset: (sign === '-' ? -1 : 1) * (Number(offsetHours) * HOUR + Number(offsetMinutes) * MINUTE) };
}

/** `order` matters only for a date of three numbers that does not start with a whole year. */
export function parseDate(cell: string, order: DateOrder, isOrderGiven = false): ParsedDate | undefined {
  if (cell.length > 80) return undefined;
  const text = cell.normalize('NFKC').replace(/\s+/g, ' ');
  const timeMatch = TIME.exec(text);
  const clock: ReturnType<typeof timeOf> = timeMatch ? timeOf(timeMatch) : { time: 0 };
  const [year = '', month = '', date = ''] = dayParts(text.slice(0, timeMatch?.index), order, isOrderGiven) ?? [];
  if (!clock || (year.length !== 2 && year.length !== 4)) return undefined;
  const hasShortYear = year.length === 2;
  const wholeYear = hasShortYear ? FIRST_SHORT_YEAR + ((Number(year) + 2000 - FIRST_SHORT_YEAR) % 100) : year;
  const day = `${wholeYear}-${month.padStart(2, '0')}-${date.padStart(2, '0')}`;
  // The calendar repeats every 400 years, and Date.UTC takes the years below 100 for the 1900s.
  const daysInMonth = new Date(Date.UTC(Number(wholeYear) + 400, Number(month), 0)).getUTCDate();
  const isWithin = (text: string, last: number): boolean =>
    text.length <= 2 && Number(text) >= 1 && Number(text) <= last;
  if (!isWithin(month, 12) || !isWithin(date, daysInMonth)) return undefined;
  return { day, time: clock.time, offset: clock.offset, hasShortYear };
}

/** A time that a change of clocks repeats or skips is read with the offset from before the change. */
export function instantsIn(zone: Zone): (date: ParsedDate) => string {
  // Asking the zone is slow, and the dates of a file share their days.
  const offsetsAround = new Map<string, [before: number, after: number]>();
  return ({ day, time, offset }) => {
    const midnight = Date.parse(day);
    const local = midnight + time;
    if (offset !== undefined) return new Date(local - offset).toISOString();
    const [before, after] = offsetsAround.get(day) ?? [zone(midnight - DAY), zone(midnight + 2 * DAY)];
    offsetsAround.set(day, [before, after]);
    const isAfter = before !== after && zone(local - before) !== before && zone(local - after) === after;
    return new Date(local - (isAfter ? after : before)).toISOString();
  };
}
