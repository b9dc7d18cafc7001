// Types as plain descriptions, which cost next to nothing until their fields are asked for.

/** Types are written as in SDL, such as `[Pet!]!`. */
export interface FieldDefinition {
  type: string;
  args?: Record<string, string>;
  /** For a JSON field: the type by whose fields it may also be selected. */
  shape?: string;
}

export type FieldEntry = [name: string, definition: string | FieldDefinition];

export type TypeDefinition =
  { kind: 'scalar' } | { kind: 'enum'; values: Iterable<string> } | { kind: 'type' | 'input'; fields(): FieldEntry[] };

export type TypeEntry = [name: string, definition: TypeDefinition];

type Fields = Record<string, FieldEntry[1]> | (() => FieldEntry[]);

const lazy = (fields: Fields): (() => FieldEntry[]) =>
  typeof fields === 'function' ? fields : () => Object.entries(fields);

export const output = (fields: Fields): TypeDefinition => ({ kind: 'type', fields: lazy(fields) });

export const input = (fields: Fields): TypeDefinition => ({ kind: 'input', fields: lazy(fields) });

export const enumOf = (values: Iterable<string>): TypeDefinition => ({ kind: 'enum', values });

export const definitionOf = (field: FieldEntry[1]): FieldDefinition =>
  typeof field === 'string' ? { type: field } : field;

function printField([name, field]: FieldEntry): string {
  const { type, args } = definitionOf(field);
  const list = args && Object.entries(args).map(([arg, argType]) => `${arg}: ${argType}`);
  return `${name}${list ? `(${list.join(', ')})` : ''}: ${type}`;
}

export function printDefinition(name: string, definition: TypeDefinition): string {
  if (definition.kind === 'scalar') return `scalar ${name}\n`;
  const lines = definition.kind === 'enum' ? [...definition.values] : definition.fields().map(printField);
  return `${definition.kind} ${name} {\n  ${lines.join('\n  ')}\n}\n`;
}
