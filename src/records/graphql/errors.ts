import { GraphQLError } from 'graphql';
import { RecordError } from '../errors.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

/** An operation that was refused before any of it ran. */
export class InvalidOperation extends Error {
  readonly code: 'GRAPHQL_PARSE_FAILED' | 'GRAPHQL_VALIDATION_FAILED' | 'BAD_USER_INPUT';
  readonly causes: readonly GraphQLError[];

  constructor(code: InvalidOperation['code'], causes: string | readonly GraphQLError[]) {
    const list = typeof causes === 'string' ? [new GraphQLError(causes)] : causes;
    super(list[0]?.message);
    this.code = code;
    this.causes = list;
  }
}

export const invalidDocument = (message: string): InvalidOperation =>
  new InvalidOperation('GRAPHQL_VALIDATION_FAILED', message);

export interface ErrorView {
  message: string;
  path?: string[];
  locations?: GraphQLError['locations'];
  extensions: { code: string; userFriendlyMessage: string; index?: number };
}

/** In Twenty's shape. A message can quote a name or a value of any length, so it is cut. */
export function errorView(error: Error, code: string, path?: string[]): ErrorView {
  const limit = GRAPHQL_LIMITS.messageCharacters;
  const message = error.message.length > limit ? `${error.message.slice(0, limit)}...` : error.message;
  return {
    message,
    path,
    locations: error instanceof GraphQLError ? error.locations : undefined,
    extensions: { code, userFriendlyMessage: message, index: error instanceof RecordError ? error.index : undefined },
  };
}
