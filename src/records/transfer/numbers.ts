// Numbers as spreadsheets show them. They stay decimal text throughout, so that no digit is lost to floating point.

import { CURRENCY_PATTERN, isCurrency } from './currencies.ts';
import type { DecimalMark } from './types.ts';

export interface ParsedNumber {
  /** Such as `-1234.5`. */
  decimal: string;
  /** The sign or code that stood beside it. */
  currency?: string;
}

/** The plain form of the largest double has 309 digits, and of the smallest 324 decimals. */
const MAX_LENGTH = 1000;
const MAX_EXPONENT = 400;

/** Most cells need none of the work below. */
const PLAIN: Record<DecimalMark, RegExp> = {
  '.': /^-?[1-9]\d{0,20}(\.\d{1,20})?$/,
  ',': /^-?[1-9]\d{0,20}(,\d{1,20})?$/,
};
const CURRENCY = new RegExp(`^([-+(]?) ?(${CURRENCY_PATTERN}) ?| ?(${CURRENCY_PATTERN})([-)]?)$`, 'u');

/** Thousands come in threes, or in India in twos before the last three. */
const digitsWith = (group: string, mark: string): RegExp =>
  new RegExp(
    `^(\\d*|[1-9]\\d{0,2}([${group} '])(?:(?:\\d{3}\\2)*|(?:\\d\\d\\2)+)\\d{3})(?:[${mark}](\\d*))?(?:e([-+]?\\d+))?$`,
    'i',
  );
const DIGITS: Record<DecimalMark, RegExp> = { '.': digitsWith(',', '.'), ',': digitsWith('.', ',') };

/** Multiplies by a power of ten. Takes what `String(number)` gives, and gives no exponent. */
function shiftPoint(decimal: string, places: number): string {
  const [, sign, whole = '', fraction = '', exponent = 0] = /^(-?)(\d*)\.?(\d*)(?:e(.+))?$/.exec(decimal) ?? [];
  const point = whole.length + places + Number(exponent);
  const digits = '0'.repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, '0');
  const cut = Math.max(point, 1);
  const plain = digits.slice(0, cut).replace(/^0+(?=\d)/, '') + (cut < digits.length ? `.${digits.slice(cut)}` : '');
  return /[1-9]/.test(plain) ? sign + plain : plain;
}

export function parseNumber(cell: string, mark: DecimalMark): ParsedNumber | undefined {
  if (PLAIN[mark].test(cell)) return { decimal: cell.replace(',', '.') };
  if (cell.length > MAX_LENGTH) return undefined;
  let currency: string | undefined;
  const text = cell
    .normalize('NFKC')
    .replace(/[\u200e\u200f]/g, '')
    .replace(/[−–]/g, '-')
    .replaceAll('’', "'")
    .replace(/\s+/g, ' ')
    .replace(CURRENCY, (_, before = '', leading, trailing, after = '') => {
      currency = leading ?? trailing;
      return before + after;
    })
    // Whole amounts are written 12,- in German and Dutch.
    .replace(/(?<=\d)([.,])--?$/, '$100');
  const [, open, sign, body = '', percent, close] = /^(\(?)([-+]?) ?(.*?) ?(%?)([-)]?)$/.exec(text) ?? [];
  const [, whole = '', group, fraction = '', exponent] = DIGITS[mark].exec(body) ?? [];
  const isBalanced = (open === '(') === (close === ')') && !(sign && close);
  if (!isBalanced || whole + fraction === '' || (group && exponent) || Math.abs(Number(exponent)) > MAX_EXPONENT)
    return undefined;
  const digits = `${sign === '-' || close ? '-' : ''}${whole.replace(/\D/g, '')}.${fraction}`;
  if (currency && !isCurrency(currency)) return undefined;
  return { decimal: shiftPoint(digits, Number(exponent ?? 0) - (percent ? 2 : 0)), currency };
}

export const toMicros = (decimal: string): number => Number(shiftPoint(decimal, 6));

export const fromMicros = (micros: number | string): string =>
  shiftPoint(String(micros), -6).replace(/(\.\d*[1-9])0+$|\.0+$/, '$1');
