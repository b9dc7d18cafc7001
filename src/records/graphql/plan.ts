// Turns an operation into a tree of fields, with fragments spread, directives applied and arguments filled in.
// The schemas have no interfaces or unions, so the tree does not depend on the data.

import { isDeepStrictEqual } from 'node:util';
import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  GraphQLIncludeDirective,
  GraphQLNonNull,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  getOperationAST,
  isListType,
  isObjectType,
  Kind,
  SchemaMetaFieldDef,
  type SelectionNode,
  type SelectionSetNode,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from 'graphql';
import { badInput, shown } from '../errors.ts';
import { type Budget, spend } from './budget.ts';
import { invalidDocument } from './errors.ts';
import { argumentsOf, type Values, variablesOf } from './inputs.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

export interface PlannedField {
  /** Its alias, or else its name. */
  key: string;
  name: string;
  args: Values;
  typeName: string;
  isList: boolean;
  isNonNull: boolean;
  /** Undefined for a leaf. */
  fields: PlannedField[] | undefined;
  /** Gives the field's value from its parent's. Without it, the value is the parent's property of that name. */
  read: ((parent: never) => unknown) | undefined;
}

export interface Plan {
  isMutation: boolean;
  fields: PlannedField[];
}

export interface Operation {
  query: string;
  variables: Values;
  operationName: string | undefined;
}

interface Context {
  schema: GraphQLSchema;
  fragments: Map<string, FragmentDefinitionNode>;
  variables: Values;
  budget: Budget;
}

type Definition = GraphQLField<unknown, unknown>;

const META_FIELDS = new Map([SchemaMetaFieldDef, TypeMetaFieldDef, TypeNameMetaFieldDef].map((one) => [one.name, one]));

/** Validation has left only `@skip` and `@include`, which take the same argument. */
const isIncluded = ({ directives = [] }: SelectionNode, { variables, budget }: Context): boolean =>
  directives.every(
    (directive) =>
      argumentsOf(GraphQLIncludeDirective.args, directive.arguments, variables, budget).if ===
      (directive.name.value === 'include'),
  );

function nodesByKey(sets: SelectionSetNode[], context: Context): Map<string, FieldNode[]> {
  const byKey = new Map<string, FieldNode[]>();
  const spread = new Set<string>();
  function collect({ selections }: SelectionSetNode, depth: number): void {
    spend(context.budget, 'selections', selections.length);
    if (depth > GRAPHQL_LIMITS.nesting)
      throw badInput(`Fragments nest deeper than the limit of ${GRAPHQL_LIMITS.nesting}.`);
    for (const node of selections) {
      if (!isIncluded(node, context)) continue;
      if (node.kind === Kind.FIELD) {
        const key = (node.alias ?? node.name).value;
        if (!byKey.get(key)?.push(node)) byKey.set(key, [node]);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        collect(node.selectionSet, depth + 1);
      } else if (!spread.has(node.name.value)) {
        spread.add(node.name.value);
        collect((context.fragments.get(node.name.value) as FragmentDefinitionNode).selectionSet, depth + 1);
      }
    }
  }
  for (const set of sets) collect(set, 0);
  return byKey;
}

/** Only the fields of introspection have resolvers, and these need nothing of `info` but the schema and the parent. */
function readerOf({ resolve }: Definition, args: Values, info: Partial<GraphQLResolveInfo>): PlannedField['read'] {
  return resolve && ((parent) => resolve(parent, args, undefined, info as GraphQLResolveInfo));
}

function planField(parent: GraphQLObjectType, nodes: FieldNode[], context: Context, depth: number): PlannedField {
  const { schema, variables, budget } = context;
  const [first, ...others] = nodes as [FieldNode, ...FieldNode[]];
  const name = first.name.value;
  const key = first.alias?.value ?? name;
  const hasMetaField = name === '__typename' || parent === schema.getQueryType();
  const definition = parent.getFields()[name] ?? (hasMetaField ? META_FIELDS.get(name) : undefined);
  // Validation does not look inside a JSON field that is selected by its fields.
  if (!definition) throw invalidDocument(`Cannot query field "${name}" on type "${parent.name}".`);

  const args = argumentsOf(definition.args, first.arguments, variables, budget);
  for (const other of others) {
    const isSameField = other.name.value === name;
    if (isSameField && isDeepStrictEqual(args, argumentsOf(definition.args, other.arguments, variables, budget)))
      continue;
    const reason = isSameField
      ? 'they have differing arguments'
      : `"${name}" and "${other.name.value}" are different fields`;
    throw invalidDocument(
      `Fields "${key}" conflict because ${reason}. Use different aliases on the fields to fetch both.`,
    );
  }

  const sets = nodes.flatMap(({ selectionSet }) => selectionSet ?? []);
  const type = (sets.length > 0 && (definition.extensions.shape as Definition['type'] | undefined)) || definition.type;
  const named = getNamedType(type);
  if (sets.length > 0 && !isObjectType(named))
    throw invalidDocument(`Field "${name}" must not have a selection since type "${type}" has no subfields.`);
  return {
    key,
    name,
    args,
    typeName: named.name,
    isList: isListType(getNullableType(type)),
    isNonNull: type instanceof GraphQLNonNull,
    fields: sets.length > 0 ? planFields(named as GraphQLObjectType, sets, context, depth + 1) : undefined,
    read: readerOf(definition, args, { schema, parentType: parent }),
  };
}

function planFields(
  type: GraphQLObjectType,
  sets: SelectionSetNode[],
  context: Context,
  depth: number,
): PlannedField[] {
  if (depth > GRAPHQL_LIMITS.depth)
    throw badInput(`The query is deeper than the limit of ${GRAPHQL_LIMITS.depth} fields.`);
  const byKey = nodesByKey(sets, context);
  if (depth === 1) spend(context.budget, 'rootFields', byKey.size);
  return [...byKey.values()].map((nodes) => planField(type, nodes, context, depth));
}

/** The document must be valid. */
export function planOperation(schema: GraphQLSchema, document: DocumentNode, given: Operation, budget: Budget): Plan {
  const { operationName } = given;
  const operation = getOperationAST(document, operationName);
  if (!operation) {
    throw invalidDocument(
      operationName === undefined
        ? 'Must provide operation name if query contains multiple operations.'
        : `Unknown operation named ${shown(operationName)}.`,
    );
  }
  const root = schema.getRootType(operation.operation);
  if (!root) throw invalidDocument(`This API has no ${operation.operation}s.`);
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const one of document.definitions) if (one.kind === Kind.FRAGMENT_DEFINITION) fragments.set(one.name.value, one);
  const variables = variablesOf(schema, operation.variableDefinitions ?? [], given.variables, budget);
  return {
    isMutation: operation.operation === 'mutation',
    fields: planFields(root, [operation.selectionSet], { schema, fragments, variables, budget }, 1),
  };
}
