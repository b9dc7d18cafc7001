import { createInterface } from 'node:readline/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Command } from 'commander';
import { messageOf } from '../../errors.ts';
import type { ImportResult } from '../../records/transfer/import.ts';
import { type Format, IMPORT_LIMITS, type Question, type ReadOptions } from '../../records/transfer/types.ts';
import { type Api, ApiError, path } from '../client.ts';
import { warningText } from '../format/problems.ts';
import { answerOf, findingText, questionText } from '../format/records.ts';
import { counted, size } from '../format/style.ts';
import { readInput } from '../input.ts';
import { connect, note, print, progress } from '../session.ts';

interface ImportOptions extends Omit<ReadOptions, 'columns'> {
  upsert?: boolean;
  dryRun?: boolean;
  column?: string[];
  ignoreColumn?: string[];
}

/** Lambda takes 6 MB, and a body reaches it as base64. */
const INLINE_BYTES = 4 * 1024 * 1024;

function formatOf(file: string): Format | undefined {
  if (/\.(jsonl|ndjson|json)(\.gz)?$/i.test(file)) return 'jsonl';
  return /\.[ct]sv(\.gz)?$/i.test(file) ? 'csv' : undefined;
}

function columnsOf(mapped: string[], ignored: string[]): string | undefined {
  const entries = mapped.map((text): [string, string | null] => {
    const [, header, field] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
    if (!header || !field)
      throw new Error(`--column takes a header and a field, such as "Mail=emails", and not "${text}".`);
    return [header, field];
  });
  const all = [...entries, ...ignored.map((header) => [header, null])];
  return all.length > 0 ? JSON.stringify(Object.fromEntries(all)) : undefined;
}

async function sourceOf(api: Api, file: string): Promise<{ body?: Uint8Array; upload?: string }> {
  const bytes = await readInput(file);
  if (bytes.length > IMPORT_LIMITS.bytes)
    throw new Error(
      `${file} has ${size(bytes.length)}, and one import takes up to ${size(IMPORT_LIMITS.bytes)}. Split it.`,
    );
  const body = bytes[0] === 0x1f && bytes[1] === 0x8b ? bytes : await promisify(gzip)(bytes);
  if (body.length <= INLINE_BYTES) return { body };
  progress(`Uploading ${size(body.length)}`);
  const direct = await api<{ upload: string; url: string } | null>('POST', '/records/upload-urls', {
    body: { bytes: body.length },
  });
  if (!direct) return { body };
  const response = await fetch(direct.url, { method: 'PUT', body: Buffer.from(body) }).catch((error) => {
    throw new Error(`The upload to ${new URL(direct.url).host} failed: ${messageOf(error.cause ?? error)}`);
  });
  if (response.ok) return { upload: direct.upload };
  throw new Error(
    `The blob store refused the upload with ${response.status}: ${(await response.text()).slice(0, 300)}`,
  );
}

async function ask(name: string, question: Question): Promise<string> {
  note(questionText(name, question, true));
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    for (;;) {
      const typed = (await terminal.question('Which is right? Type its number, or nothing to stop: ')).trim();
      if (typed === '') throw new Error('Nothing was imported.');
      const choice = question.choices.find(({ answer }, at) => [String(at + 1), answerOf(answer)].includes(typed));
      if (choice) return choice.answer;
    }
  } finally {
    terminal.close();
  }
}

function refusalOf(name: string, { problems, questions }: ImportResult): ApiError {
  const isCut = problems.length >= IMPORT_LIMITS.problems;
  const summary =
    problems.length === 0
      ? 'The file can be read in more than one way.'
      : `${name} has ${isCut ? 'at least ' : ''}${counted(problems.length, 'problem')}.`;
  const details = [
    ...problems.map((problem) => findingText(name, problem)),
    ...questions.map((question) => questionText(name, question, false)),
  ];
  return new ApiError({
    code: 'BAD_BODY',
    message: [`Nothing was imported. ${summary}`, ...details].join('\n'),
    problems: [...problems, ...questions].map(({ column, ...finding }) => ({ file: name, field: column, ...finding })),
  });
}

export async function importRecords(
  object: string,
  file: string,
  { column = [], ignoreColumn = [], ...options }: ImportOptions,
  command: Command,
): Promise<void> {
  const name = file === '-' ? 'standard input' : file;
  const columns = columnsOf(column, ignoreColumn);
  const { api } = await connect(command);
  const { body, upload } = await sourceOf(api, file);
  const query = { format: formatOf(file), ...options, columns, upload };
  const canAsk = file !== '-' && process.stdin.isTTY && process.stderr.isTTY;
  for (;;) {
    const call = { query, body, contentType: 'application/gzip', onProgress: progress };
    const result = await api<ImportResult>('POST', path`/records/objects/${object}/import`, call);
    const [question] = result.questions;
    if (result.status === 'needs_answer' && question && canAsk) {
      Object.assign(query, { [question.option]: await ask(name, question) });
      continue;
    }
    const { status, created, updated, warnings } = result;
    for (const warning of warnings) note(warningText({ message: findingText(name, warning) }));
    if (status === 'refused' || status === 'needs_answer') throw refusalOf(name, result);
    const text = `${options.dryRun ? 'Would import' : 'Imported'} ${counted(created + updated, 'record')}: ${counted(created)} created, ${counted(updated)} updated.`;
    return print(command, { created, updated, warnings }, () => text);
  }
}
