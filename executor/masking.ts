import { inspect } from 'node:util';
import { APP_TOKEN_PREFIX } from './app-tokens.ts';
import { CUT_MARK } from './cut.ts';

export type Mask = (text: string) => string;

const MASK = '[secret]';
/** Masking anything shorter would shred the logs and hide nothing. */
const MIN_SECRET = 4;
const MIN_PIECE = 8;

const APP_TOKEN = new RegExp(`${APP_TOKEN_PREFIX}[\\w-]*(?:\\.[\\w-]+){0,2}`, 'g');

/** Each run has tokens of its own, so they are known by how they start. */
export const maskAppTokens: Mask = (text) => (text.includes(APP_TOKEN_PREFIX) ? text.replace(APP_TOKEN, MASK) : text);

/** Within a longer text, such as a Basic credential, a secret has one of three spellings, less its blurred ends. */
const insideBase64 = (secret: string): string[] =>
  [0, 1, 2].map((skip) => {
    const bytes = Buffer.from(secret).subarray(skip);
    return bytes.toString('base64', 0, bytes.length - (bytes.length % 3));
  });

/** The ways in which a secret usually reaches a log: as it is, quoted, encoded, or a line at a time. */
function spellings(secret: string): string[] {
  const password = URL.parse(secret)?.password ?? '';
  const lines = secret.split(/\r?\n|\\n/).map((line) => line.trim());
  const quoted = JSON.stringify(secret).slice(1, -1);
  return [
    secret,
    secret.trim(),
    quoted,
    quoted.replaceAll('\\"', '"'),
    // How console.log shows it inside an object.
    inspect(secret, { breakLength: Number.POSITIVE_INFINITY, maxStringLength: null }).slice(1, -1),
    encodeURIComponent(Buffer.from(secret).toString()),
    new URLSearchParams({ s: secret }).toString().slice(2),
    Buffer.from(secret).toString('base64').replace(/=+$/, ''),
    ...insideBase64(secret).filter((piece) => piece.length >= MIN_PIECE),
    ...[password, ...lines].filter((piece) => piece.length >= MIN_PIECE),
  ].filter((spelling) => spelling.length >= MIN_SECRET);
}

/** Marks what is left of a secret on either side of a place where a long text was cut. */
function markAroundCuts(text: string, needle: string, hidden: Uint8Array): void {
  for (
    let cut = text.indexOf(CUT_MARK), seen = 0;
    cut !== -1 && seen < 4;
    cut = text.indexOf(CUT_MARK, cut + 1), seen++
  ) {
    const after = cut + CUT_MARK.length;
    for (let length = needle.length - 1; length >= MIN_SECRET; length--) {
      if (text.endsWith(needle.slice(0, length), cut)) hidden.fill(1, cut - length, cut);
      if (text.startsWith(needle.slice(-length), after)) hidden.fill(1, after, after + length);
    }
  }
}

export function createMask(secrets: string[]): Mask {
  const needles = [...new Set(secrets.filter((secret) => secret.length >= MIN_SECRET).flatMap(spellings))];
  return (unmasked) => {
    const text = maskAppTokens(unmasked);
    const found = text.includes(CUT_MARK) ? needles : needles.filter((needle) => text.includes(needle));
    if (found.length === 0) return text;

    // Marked first and replaced after, so that secrets which overlap are all hidden whole.
    const hidden = new Uint8Array(text.length);
    for (const needle of found) {
      for (let at = text.indexOf(needle); at !== -1; at = text.indexOf(needle, at + needle.length)) {
        hidden.fill(1, at, at + needle.length);
      }
      markAroundCuts(text, needle, hidden);
    }
    let masked = '';
    let shownFrom = 0;
    for (let start = hidden.indexOf(1); start !== -1; start = hidden.indexOf(1, shownFrom)) {
      masked += text.slice(shownFrom, start) + MASK;
      shownFrom = hidden.indexOf(0, start);
      if (shownFrom === -1) return masked;
    }
    return masked + text.slice(shownFrom);
  };
}
