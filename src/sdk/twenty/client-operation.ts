// Turns a selection such as `{people: {__args: {first: 1}, totalCount: true}}` into a GraphQL operation. The error
// messages are those of Twenty's generated client, because apps match on them.

import { checkName, type FieldInfo, type Operation, type TypeInfo } from './client-introspection.ts';

export type Selection = Record<string, unknown>;
export type RootType = 'Query' | 'Mutation';

export interface Draft {
  operation: Operation;
  /** The types to ask the server for. The operation is complete only when there are none. */
  wanted: Set<string>;
  /** The fields that the caller named, with and without a selection or arguments of their own. */
  nested: Set<string>;
  leaves: Set<string>;
}

export interface Knowledge {
  types: Map<string, TypeInfo>;
  /** When the call began. A name is refused only on an answer that was asked for since then. */
  startedAt: number;
  /** Whether to distrust every older answer, because the server has refused an operation that was built on them. */
  isOutdated: boolean;
}

/** How long it can take for `__scalar` to include a new field. */
const SCALAR_MAX_AGE_MS = 60_000;

const isSelection = (value: unknown): value is Selection => typeof value === 'object' && value !== null;

export function unknownFieldError(type: string, field: string): Error {
  return new Error(`type \`${type}\` does not have a field \`${field}\``);
}

/** Only arguments and `__scalar` need types. The server checks all other names. */
export function draftOperation(root: RootType, selection: Selection, knowledge: Knowledge): Draft {
  const { types, startedAt, isOutdated } = knowledge;
  const wanted = new Set<string>();
  const nested = new Set<string>();
  const leaves = new Set<string>();
  const declarations: string[] = [];
  const variables: Record<string, unknown> = {};

  /** Undefined, and the type is wanted, unless it was asked for at `since` or later. */
  function fieldsOf(type: string, since = isOutdated ? startedAt : 0): Map<string, FieldInfo> | undefined {
    const known = types.get(type);
    if (known && known.askedAt >= since) return known.fields;
    wanted.add(type);
    return undefined;
  }

  function fieldOf(type: string, name: string): FieldInfo | undefined {
    const field = fieldsOf(type)?.get(name);
    if (!field && fieldsOf(type, startedAt)) throw unknownFieldError(type, name);
    return field;
  }

  function typeAt(path: string[]): string | undefined {
    const key = path.at(-1);
    if (key === undefined) return root;
    if (key.startsWith('on_')) return key.slice(3);
    const parent = typeAt(path.slice(0, -1));
    const field = parent === undefined ? undefined : fieldOf(parent, key);
    // The way through a connection leads on to its edge and its node. Asking for all three saves two requests.
    const node = !field && key === 'edges' ? parent?.match(/^(.+)Connection$/)?.[1] : undefined;
    if (node) for (const type of [`${node}Edge`, node]) fieldsOf(type);
    return field?.type;
  }

  function printArguments(args: unknown, path: string[], name: string): string {
    const entries = isSelection(args) ? Object.entries(args) : [];
    if (entries.length === 0) return '';
    const parent = typeAt(path);
    const field = parent === undefined ? undefined : fieldOf(parent, name);
    if (parent === undefined || !field) return '';
    const printed = entries.map(([arg, value]) => {
      const type = field.args.get(arg);
      if (!type && fieldsOf(parent, startedAt)) {
        throw new Error(`no typing defined for argument \`${arg}\` in path \`${[...path, name].join('.')}\``);
      }
      const variable = `v${declarations.length + 1}`;
      declarations.push(`$${variable}:${type}`);
      variables[variable] = value;
      return `${type && checkName(arg)}:$${variable}`;
    });
    return `(${printed})`;
  }

  function scalarsAt(path: string[]): string[] {
    const type = typeAt(path);
    const fields = type === undefined ? undefined : fieldsOf(type, startedAt - (isOutdated ? 0 : SCALAR_MAX_AGE_MS));
    const needsArgument = ({ args }: FieldInfo) => [...args.values()].some((arg) => arg.endsWith('!'));
    const scalars = [...(fields ?? [])].filter(([, field]) => field.isLeaf && !needsArgument(field));
    return [...scalars.map(([name]) => name), '__typename'];
  }

  function printField(name: string, value: unknown, path: string[]): string {
    checkName(name);
    const { __args, ...fields } = isSelection(value) ? value : {};
    const inner = Object.keys(fields).length > 0 ? printSelection(fields, [...path, name]) : '';
    if (name.startsWith('on_')) return `...on ${checkName(name.slice(3))}${inner}`;
    const rest = printArguments(__args, path, name) + inner;
    (rest ? nested : leaves).add(name);
    return name + rest;
  }

  function printSelection(fields: Selection, path: string[]): string {
    const printed = Object.entries(fields)
      .filter(([name, value]) => value && name !== '__scalar' && name !== '__name')
      .map(([name, value]) => printField(name, value, path));
    if (fields.__scalar) printed.push(...scalarsAt(path).filter((name) => !Object.hasOwn(fields, name)));
    if (printed.length === 0 && wanted.size === 0) {
      throw new Error(`field selection should not be empty: ${path.join('.')}`);
    }
    return `{${printed}}`;
  }

  if (!isSelection(selection)) throw new Error('A selection must be an object, such as {people: {totalCount: true}}');
  const name = selection.__name ? checkName(selection.__name) : '';
  const body = printSelection(selection, []);
  const query = `${root.toLowerCase()} ${name}${declarations.length > 0 ? `(${declarations})` : ''}${body}`;
  return { operation: { query, variables, ...(name && { operationName: name }) }, wanted, nested, leaves };
}
