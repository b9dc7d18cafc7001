import type { Model } from '../model/model.ts';
import type { StoredModel } from '../model/types.ts';
import { FIXED_DEFINITIONS } from './fixed-types.ts';
import { LazySchema } from './lazy-schema.ts';
import { GRAPHQL_LIMITS } from './limits.ts';
import { mutationsOf, queriesOf, type RootField, typesOfObject } from './object-types.ts';
import { type FieldEntry, output, printDefinition, type TypeEntry } from './type-definition.ts';

const SEARCH: FieldEntry = [
  'search',
  {
    type: 'SearchResultConnection',
    args: {
      searchInput: 'String!',
      limit: 'Int!',
      after: 'String',
      filter: 'ObjectRecordFilterInput',
      includedObjectNameSingulars: '[String!]',
      excludedObjectNameSingulars: '[String!]',
    },
  },
];

export class RecordsSchema extends LazySchema {
  readonly queries: ReadonlyMap<string, RootField>;
  readonly mutations: ReadonlyMap<string, RootField>;

  constructor(model: Model) {
    const objects = [...model.objects.values()];
    const queries = objects.flatMap(queriesOf);
    const mutations = objects.flatMap(mutationsOf);
    // Query comes first because Twenty's generated client leaves the first type out of `__scalar`.
    const roots: TypeEntry[] = [['Query', output(() => [...queries, SEARCH])]];
    if (mutations.length > 0) roots.push(['Mutation', output(() => mutations)]);
    super(new Map([...roots, ...objects.flatMap(typesOfObject), ...FIXED_DEFINITIONS]));
    this.queries = new Map(queries);
    this.mutations = new Map(mutations);
  }

  print(): string {
    return [...this.definitions].map(([name, definition]) => printDefinition(name, definition)).join('\n');
  }
}

const schemas = new WeakMap<StoredModel, RecordsSchema>();

export function schemaOf(model: Model): RecordsSchema {
  let schema = schemas.get(model.stored);
  if (!schema || schema.builtFields > GRAPHQL_LIMITS.builtFields) {
    schema = new RecordsSchema(model);
    schemas.set(model.stored, schema);
  }
  return schema;
}

/** As SDL. */
export const schemaText = (model: Model): string => schemaOf(model).print();
