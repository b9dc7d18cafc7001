// From a file's bytes to UTF-8. Unicode shows in the bytes. Legacy code pages cannot be told apart, so they are a question.

import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { FileError } from './findings.ts';
import type { Pace } from './pace.ts';
import { IMPORT_LIMITS } from './types.ts';

const CHUNK_BYTES = 64 * 1024;
const [LF, CR] = [10, 13];

const CODE_PAGES = [
  ...['windows-1252', 'windows-1250', 'windows-1251', 'windows-1254', 'macintosh'],
  ...['shift_jis', 'gb18030', 'big5', 'euc-kr'],
];

const OTHER_FILES: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'This is a workbook or an archive. Save the sheet as CSV.'],
  [/^1f8b/, 'This file is compressed. Unpack it first.'],
  [/^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)/, 'The text is in UTF-32. Save it as UTF-8.'],
];

export interface Line {
  line: number;
  start: number;
  end: number;
}

/** The lines of UTF-8 or of a code page, whether they end in LF, CRLF or CR. */
export function* linesOf(bytes: Buffer): Generator<Line> {
  const next = (byte: number, from: number): number => {
    const at = bytes.indexOf(byte, from);
    return at < 0 ? bytes.length : at;
  };
  let [lf, cr] = [-1, -1];
  for (let start = 0, line = 1; start < bytes.length; line++) {
    if (lf < start) lf = next(LF, start);
    if (cr < start) cr = next(CR, start);
    const end = Math.min(lf, cr);
    yield { line, start, end };
    start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
  }
}

async function findLine(bytes: Buffer, isBad: (line: Buffer) => boolean, pace: Pace): Promise<Line | undefined> {
  for (const line of linesOf(bytes)) {
    if (isBad(bytes.subarray(line.start, line.end))) return line;
    await pace();
  }
  return undefined;
}

function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 3);
  if (start === 'efbbbf') return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  return start.startsWith('feff') ? 'utf-16be' : undefined;
}

/** Without a mark, UTF-16 shows in the zero halves of its ASCII characters. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, 200);
  const zerosAt = (parity: number): number => start.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= Math.max(1, start.length / 20)) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

// Without `stream`, some Node versions read Windows-1252 as Latin-1 and lose characters such as the euro sign.
const decodeSome = (decoder: TextDecoder, bytes: Buffer): string => decoder.decode(bytes, { stream: true });

async function transcode(bytes: Buffer, encoding: string, pace: Pace): Promise<Buffer> {
  const decoder = new TextDecoder(encoding);
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    chunks.push(Buffer.from(decodeSome(decoder, bytes.subarray(at, at + CHUNK_BYTES))));
    await pace();
  }
  const text = Buffer.concat([...chunks, Buffer.from(decoder.decode())]);
  // A decoder writes this character for what it cannot read. UTF-16 may also hold the character itself.
  const mayHoldIt =
    decoder.encoding.startsWith('utf-16') &&
    bytes.includes(decoder.encoding === 'utf-16le' ? 'fdff' : 'fffd', 0, 'hex');
  if (mayHoldIt || !text.includes('\uFFFD')) return text;
  const bad = await findLine(text, (line) => line.includes('\uFFFD'), pace);
  throw new FileError({ line: bad?.line, message: `The text is not valid ${encoding}.`, option: 'encoding' });
}

/** Shows the first word that is not ASCII as each code page reads it. */
function askForEncoding(line: number, bytes: Buffer): FileError {
  const first = bytes.findIndex((byte) => byte > 127);
  const sample = bytes.subarray(Math.max(0, first - 12), first + 24);
  const choices = CODE_PAGES.map((answer) => ({ answer, reading: decodeSome(new TextDecoder(answer), sample) }));
  return new FileError({
    line,
    message: 'The text is not Unicode, and the file does not say which code page it is in.',
    option: 'encoding',
    choices: choices.filter(({ reading }) => !reading.includes('\uFFFD')),
  });
}

/** Gives UTF-8 without a byte-order mark. A mark in the file outranks `encoding`. */
export async function toUtf8(file: Uint8Array, encoding: string | undefined, pace: Pace): Promise<Buffer> {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  const [, refusal] = OTHER_FILES.find(([start]) => start.test(bytes.toString('hex', 0, 4))) ?? [];
  if (refusal) throw new FileError({ message: refusal });

  const known = markedEncoding(bytes) ?? encoding ?? unmarkedUtf16(bytes);
  const isOther = known !== undefined && new TextDecoder(known).encoding !== 'utf-8';
  const text = isOther ? await transcode(bytes, known, pace) : bytes;
  if (text.includes(0)) {
    const { line } = (await findLine(text, (part) => part.includes(0), pace)) as Line;
    throw new FileError({ line, message: 'There is a NUL character, so this is binary data or a mix of encodings.' });
  }
  if (!isUtf8(text)) {
    const { line, start, end } = (await findLine(text, (part) => !isUtf8(part), pace)) as Line;
    // A code page would garble the lines before, if those have UTF-8's longer characters.
    const isMixed = known !== undefined || !isAscii(text.subarray(0, start));
    if (!isMixed) throw askForEncoding(line, text.subarray(start, Math.min(end, start + IMPORT_LIMITS.rowBytes)));
    throw new FileError({
      line,
      message: 'The text is not valid UTF-8 here. It may be a mix of encodings.',
      option: 'encoding',
    });
  }
  // A tool that does not know the mark may have added a second one.
  const [marks = ''] = /^\uFEFF*/.exec(text.toString('utf8', 0, 12)) ?? [];
  return text.subarray(Buffer.byteLength(marks));
}
