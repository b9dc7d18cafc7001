// Twenty's clients are generated from a schema. Ours ask the server for the few types that a call needs, because the
// whole schema of a workspace is more than a megabyte.

export interface FieldInfo {
  /** The name of its type, without list and non-null markers. */
  type: string;
  isLeaf: boolean;
  /** Each argument's type as a variable declares it, such as `[ID!]!`. */
  args: Map<string, string>;
}

export interface TypeInfo {
  /** Empty for a type that the server does not have. */
  fields: Map<string, FieldInfo>;
  /** `performance.now()` when the request for it was sent. */
  askedAt: number;
}

export interface TypeCache {
  types: Map<string, TypeInfo>;
  /** The requests under way, by the types that they ask for. These promises never reject. */
  pending: Map<string, Promise<unknown>>;
}

export interface Operation {
  query: string;
  variables: Record<string, unknown>;
  operationName?: string;
}

interface TypeRef {
  kind: string;
  name: string | null;
  ofType?: TypeRef | null;
}

interface IntrospectedType {
  fields: { name: string; type: TypeRef; args: { name: string; type: TypeRef }[] }[] | null;
}

/** A function that calls with the tokens of many users would otherwise keep a cache for each of them. */
const MAX_CACHES = 20;

// Six levels are enough for a non-null list of non-null lists.
const FRAGMENTS =
  'fragment T on __Type{fields(includeDeprecated:true){name type{...R}args(includeDeprecated:true){name type{...R}}}}' +
  'fragment R on __Type{kind name ofType{kind name ofType{kind name ofType{kind name ofType{kind name ofType{kind name}}}}}}';

/**
 * Each bundle in a sandbox has its own copy of this module, so the caches are kept on `globalThis`. Stored bundles
 * hold this code: change the symbol's name whenever the shape of a cache changes.
 */
export function typeCacheFor(key: string): TypeCache {
  const shared = globalThis as Record<symbol, Map<string, TypeCache> | undefined>;
  const symbol = Symbol.for('logicfn.graphqlTypes.1');
  const caches = shared[symbol] ?? new Map<string, TypeCache>();
  shared[symbol] = caches;
  const cache = caches.get(key) ?? { types: new Map(), pending: new Map() };
  // A Map keeps the order of insertion, so this leaves the least recently used cache first.
  caches.delete(key);
  caches.set(key, cache);
  if (caches.size > MAX_CACHES) caches.delete(caches.keys().next().value as string);
  return cache;
}

/** Names are the only text that the clients put into a query. All else travels in variables. */
export function checkName(name: unknown): string {
  if (typeof name === 'string' && /^[_A-Za-z]\w*$/.test(name)) return name;
  throw new Error(`${JSON.stringify(name)} is not a GraphQL name. Use letters, digits and underscores.`);
}

function printType({ kind, name, ofType }: TypeRef): string {
  if (!ofType) return checkName(name);
  return kind === 'LIST' ? `[${printType(ofType)}]` : `${printType(ofType)}!`;
}

function toFields(type: IntrospectedType | null | undefined): Map<string, FieldInfo> {
  const fields = new Map<string, FieldInfo>();
  for (const field of type?.fields ?? []) {
    let named = field.type;
    while (named.ofType) named = named.ofType;
    fields.set(checkName(field.name), {
      type: checkName(named.name),
      isLeaf: named.kind === 'SCALAR' || named.kind === 'ENUM',
      args: new Map(field.args.map((arg) => [arg.name, printType(arg.type)])),
    });
  }
  return fields;
}

/** Asks for all of the types in one request. Twenty's limits on fields and depth do not count introspection. */
export async function loadTypes(
  { types, pending }: TypeCache,
  names: string[],
  send: (operation: Operation) => Promise<unknown>,
): Promise<void> {
  const askedAt = performance.now();
  const request = send({
    query: `query IntrospectTypes{${names.map((name) => `${checkName(name)}:__type(name:"${name}"){...T}`)}}${FRAGMENTS}`,
    variables: {},
  }).then((data) => {
    const found = new Map(Object.entries(data as Record<string, IntrospectedType | null>));
    for (const name of names) {
      // Answers can overtake one another.
      if ((types.get(name)?.askedAt ?? 0) <= askedAt) types.set(name, { fields: toFields(found.get(name)), askedAt });
    }
  });
  const settled = request.catch(() => {});
  for (const name of names) pending.set(name, settled);
  try {
    await request;
  } finally {
    for (const name of names) if (pending.get(name) === settled) pending.delete(name);
  }
}
