import { asRecord } from '../../apps/fields.ts';
import { defaultValues } from '../engine/values.ts';
import { RecordError } from '../errors.ts';
import { columnsOf } from '../model/model.ts';
import type { DefaultValue, Field } from '../model/types.ts';
import type { FieldDefinition } from './types.ts';

export interface CheckedDefault {
  value?: DefaultValue;
  /** The default is an empty text or list, or Twenty's that could not be used. */
  isEmpty?: boolean;
  /** Goes on from the setting's name. */
  fault?: string;
}

const isQuoted = (text: string): boolean => text.length >= 2 && text.startsWith("'") && text.endsWith("'");

/** Twenty writes a literal string with inner quotes, also inside lists and composites. */
function unquoted(value: unknown, onBare: (text: string) => void): unknown {
  if (Array.isArray(value)) return value.map((item) => unquoted(item, onBare));
  const parts = asRecord(value);
  if (parts) return Object.fromEntries(Object.entries(parts).map(([part, inner]) => [part, unquoted(inner, onBare)]));
  if (typeof value !== 'string' || value === '') return value;
  if (isQuoted(value)) return value.slice(1, -1);
  onBare(value);
  return value;
}

function twentyLiteral({ type }: FieldDefinition, given: unknown, onBare: (text: string) => void): unknown {
  if (type === 'RAW_JSON' && typeof given !== 'string') return given;
  // Numbers that are too exact for JSON come as bare strings.
  const value = unquoted(given, (text) => Number.isNaN(Number(text)) && onBare(text));
  if (typeof value !== 'string' || !['BOOLEAN', 'NUMBER', 'RAW_JSON'].includes(type)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

export function defaultOf(definition: FieldDefinition, given: unknown): CheckedDefault {
  const { type, dialect } = definition;
  if (given === undefined || given === null) return {};
  if (given === 'uuid' && (type === 'UUID' || dialect === 'twenty') && ['UUID', 'TEXT'].includes(type))
    return { value: { computed: 'uuid' } };
  if (given === 'now' && (type === 'DATE' || type === 'DATE_TIME')) return { value: { computed: 'now' } };

  let fault: string | undefined;
  const value =
    dialect === 'twenty'
      ? twentyLiteral(definition, given, (text) => {
          fault = `lacks the inner quotes of a literal, so it is taken as "'${text.slice(0, 60)}'"`;
        })
      : given;
  const columns = columnsOf({
    ...definition,
    relation: undefined,
    columns: {},
    default: { value },
  } as unknown as Field);
  if (columns.length === 0 || type === 'FILES')
    return { fault: dialect === 'twenty' ? undefined : `does not apply to a ${type}` };
  try {
    const isEmpty = [...defaultValues(columns).values()].every((stored) => stored === null);
    return isEmpty ? { isEmpty } : { value: { value }, fault };
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    return { isEmpty: true, fault: `cannot be used. ${error.message.replace(/\.$/, '')}` };
  }
}
