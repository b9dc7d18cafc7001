// Parses and validates documents, and remembers the valid ones.

import {
  type DocumentNode,
  type FieldNode,
  GraphQLError,
  type GraphQLSchema,
  getNamedType,
  isInputObjectType,
  isObjectType,
  KnownTypeNamesRule,
  Lexer,
  MaxIntrospectionDepthRule,
  OverlappingFieldsCanBeMergedRule,
  parse,
  ScalarLeafsRule,
  SingleFieldSubscriptionsRule,
  Source,
  specifiedRules,
  TokenKind,
  type ValidationRule,
  ValuesOfCorrectTypeRule,
  VariablesInAllowedPositionRule,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { badInput } from '../errors.ts';
import { COMPOSITE_TYPES, type CompositeType } from '../model/field-types.ts';
import { type Budget, spend, spendOnType } from './budget.ts';
import { InvalidOperation } from './errors.ts';
import { GRAPHQL_LIMITS } from './limits.ts';
import { compositeNameOf } from './names.ts';

const REPLACED_RULES: unknown[] = [
  // Their time is quadratic or worse. plan.ts, inputs.ts and the budget do the same jobs in linear time.
  OverlappingFieldsCanBeMergedRule,
  MaxIntrospectionDepthRule,
  SingleFieldSubscriptionsRule,
  ValuesOfCorrectTypeRule,
  // Twenty has changed the types of arguments, such as an id's from `ID!` to `UUID!`. So that queries for any version
  // work, inputs.ts checks a variable's value where it is used, and its declared type need not be the argument's.
  VariablesInAllowedPositionRule,
  // See the two rules below.
  KnownTypeNamesRule,
  ScalarLeafsRule,
];

/** The rule of graphql-js would build every type of the schema. */
const knownTypeNames: ValidationRule = (context) => ({
  NamedType({ name }) {
    if (!context.getSchema().getType(name.value))
      context.reportError(new GraphQLError(`Unknown type "${name.value}".`));
  },
});

const COMPOSITE_NAMES = new Set((Object.keys(COMPOSITE_TYPES) as CompositeType[]).map(compositeNameOf));

/**
 * A JSON field that has a `shape` may be selected as a leaf or by its fields. So may a composite, since Twenty does
 * not validate selections and apps rely on that.
 */
const scalarLeafs: ValidationRule = (context) => {
  const standard = ScalarLeafsRule(context) as { Field(node: FieldNode): void };
  return {
    Field(node) {
      const field = context.getFieldDef();
      const allowsBoth = field && (field.extensions.shape || COMPOSITE_NAMES.has(getNamedType(field.type).name));
      if (!allowsBoth) standard.Field(node);
    },
  };
};

const spendOnTypes =
  (budget: Budget): ValidationRule =>
  (context) => {
    const use = (type: unknown): void => {
      if (isObjectType(type) || isInputObjectType(type)) spendOnType(budget, type);
    };
    return {
      SelectionSet: () => use(context.getParentType()),
      ObjectValue: () => use(getNamedType(context.getInputType())),
    };
  };

const RULES = [...specifiedRules.filter((rule) => !REPLACED_RULES.includes(rule)), knownTypeNames, scalarLeafs];

/** The parser is recursive, so this runs first. */
function checkTokens(source: Source, budget: Budget): void {
  const lexer = new Lexer(source);
  let nesting = 0;
  for (let { kind } = lexer.advance(); kind !== TokenKind.EOF; { kind } = lexer.advance()) {
    spend(budget, 'tokens', 1);
    if (kind === TokenKind.BRACE_L || kind === TokenKind.BRACKET_L) nesting++;
    if (kind === TokenKind.BRACE_R || kind === TokenKind.BRACKET_R) nesting--;
    if (nesting > GRAPHQL_LIMITS.nesting)
      throw badInput(`The query nests deeper than the limit of ${GRAPHQL_LIMITS.nesting} brackets.`);
  }
}

function parseDocument(query: string, budget: Budget): DocumentNode {
  const source = new Source(query);
  try {
    checkTokens(source, budget);
    // Finding an error's line reads the whole query again, for each node that the error names.
    const document = parse(source, { noLocation: true });
    if (document.definitions.length <= GRAPHQL_LIMITS.definitions) return document;
    throw badInput(`The query has more than the limit of ${GRAPHQL_LIMITS.definitions} operations and fragments.`);
  } catch (error) {
    throw error instanceof GraphQLError ? new InvalidOperation('GRAPHQL_PARSE_FAILED', [error]) : error;
  }
}

const caches = new WeakMap<GraphQLSchema, LRUCache<string, DocumentNode>>();

function validDocumentsOf(schema: GraphQLSchema): LRUCache<string, DocumentNode> {
  let cache = caches.get(schema);
  if (!cache) {
    cache = new LRUCache({
      max: GRAPHQL_LIMITS.cachedDocuments,
      maxSize: GRAPHQL_LIMITS.cachedCharacters,
      maxEntrySize: GRAPHQL_LIMITS.cachedCharacters / 10,
      sizeCalculation: (_, query) => query.length,
    });
    caches.set(schema, cache);
  }
  return cache;
}

export function readDocument(schema: GraphQLSchema, query: string, budget: Budget): DocumentNode {
  spend(budget, 'characters', query.length);
  return validDocumentsOf(schema).get(query) ?? parseDocument(query, budget);
}

/** `document` is what `readDocument` gave for `query`. */
export function checkDocument(schema: GraphQLSchema, query: string, document: DocumentNode, budget: Budget): void {
  const valid = validDocumentsOf(schema);
  if (valid.has(query)) return;
  const errors = validate(schema, document, [spendOnTypes(budget), ...RULES], {
    maxErrors: GRAPHQL_LIMITS.validationErrors,
  });
  if (errors.length > 0) throw new InvalidOperation('GRAPHQL_VALIDATION_FAILED', errors);
  valid.set(query, document);
}
