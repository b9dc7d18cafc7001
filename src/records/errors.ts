/** The codes of Twenty's GraphQL errors. */
export type RecordErrorCode = 'BAD_USER_INPUT' | 'NOT_FOUND' | 'FORBIDDEN' | 'TIMEOUT' | 'RATE_LIMITED';

/** A refused operation on records. Each interface shows it in its own format. */
export class RecordError extends Error {
  readonly code: RecordErrorCode;
  /** The place in the call's list of records of the one that is at fault, where that is known. */
  index: number | undefined;

  constructor(code: RecordErrorCode, message: string, index?: number) {
    super(message);
    this.code = code;
    this.index = index;
  }
}

export const badInput = (message: string): RecordError => new RecordError('BAD_USER_INPUT', message);

// Apps match the texts below, so they start as Twenty's do.

export const recordNotFound = (): RecordError => new RecordError('NOT_FOUND', 'Record not found');

export const forbidden = (reason: string): RecordError =>
  new RecordError('FORBIDDEN', `Entity performing the request does not have permission: ${reason}`);

/** A value of the caller's, short enough for a message. */
export function shown(value: unknown): string {
  const text = JSON.stringify(value) ?? String(value);
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}
