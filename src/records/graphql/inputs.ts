// Checks variables and arguments against their types. graphql-js does this by visiting every field of a type for each
// value, which is too slow for types with hundreds of fields, and it takes an absent `constructor` from the prototype.
// The messages are its own, because apps match on them.

import {
  type ArgumentNode,
  type GraphQLArgument,
  GraphQLError,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLSchema,
  isRequiredInputField,
  typeFromAST,
  type VariableDefinitionNode,
  valueFromASTUntyped,
} from 'graphql';
import { closest } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { type Budget, spend, spendOnType } from './budget.ts';
import { InvalidOperation } from './errors.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

export type Values = Record<string, unknown>;

// What a value costs besides its text.
const VALUE_BYTES = 32;
const OBJECT_BYTES = 256;

interface Place {
  /** A variable's value is checked against its declared type, and again as part of each argument that uses it. */
  kind: 'Variable' | 'Argument';
  name: string;
  /** The keys and indexes that lead to the value. */
  path: (string | number)[];
  budget: Budget;
}

const subjectOf = ({ kind, name }: Place): string => `${kind} "${kind === 'Variable' ? '$' : ''}${name}"`;

function invalid(place: Place, value: unknown, reason: string): InvalidOperation {
  const steps = place.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const at = steps.length > 0 ? ` at "${place.name}${steps.join('')}"` : '';
  const text = Array.isArray(value) ? '[...]' : typeof value === 'object' && value !== null ? '{...}' : shown(value);
  return new InvalidOperation('BAD_USER_INPUT', `${subjectOf(place)} got invalid value ${text}${at}; ${reason}`);
}

function checkDepth(place: Place, depth: number): void {
  if (depth > GRAPHQL_LIMITS.nesting)
    throw badInput(`${subjectOf(place)} nests deeper than the limit of ${GRAPHQL_LIMITS.nesting} levels.`);
}

/** Charges the budget for what a scalar holds, which for JSON can be anything. */
function measure(value: unknown, place: Place, depth: number): void {
  if (typeof value === 'string') spend(place.budget, 'inputBytes', value.length);
  if (typeof value !== 'object' || value === null) return;
  checkDepth(place, depth);
  const keys = Array.isArray(value) ? [] : Object.keys(value);
  const items = Array.isArray(value) ? value : keys.map((key) => (value as Values)[key]);
  spend(place.budget, 'inputBytes', VALUE_BYTES * items.length);
  for (const key of keys) spend(place.budget, 'inputBytes', key.length);
  for (const item of items) measure(item, place, depth + 1);
}

function unknownField(value: unknown, name: string, type: GraphQLInputObjectType, place: Place): InvalidOperation {
  const similar = Object.keys(type.getFields()).filter(({ length }) => Math.abs(length - name.length) <= 2);
  const guess = closest(name, similar.slice(0, 300));
  const hint = guess ? ` Did you mean "${guess}"?` : '';
  return invalid(place, value, `Field ${shown(name)} is not defined by type "${type.name}".${hint}`);
}

const requiredFields = new WeakMap<GraphQLInputObjectType, GraphQLInputField[]>();

function coerceObject(value: unknown, type: GraphQLInputObjectType, place: Place): Values {
  if (typeof value !== 'object' || Array.isArray(value))
    throw invalid(place, value, `Expected type "${type.name}" to be an object.`);
  checkDepth(place, place.path.length);
  spend(place.budget, 'inputBytes', OBJECT_BYTES);
  spendOnType(place.budget, type);
  const fields = type.getFields();
  const result: Values = {};
  for (const name of Object.keys(value as Values)) {
    const field = fields[name];
    if (!field) throw unknownField(value, name, type, place);
    const given = (value as Values)[name];
    // This is how a variable that was not given appears inside a literal.
    if (given !== undefined) result[name] = coerceAt(name, given, field.type, place);
  }
  const required = requiredFields.get(type) ?? Object.values(fields).filter(isRequiredInputField);
  requiredFields.set(type, required);
  const missing = required.find(({ name }) => !Object.hasOwn(result, name));
  if (!missing) return result;
  throw invalid(place, value, `Field "${missing.name}" of required type "${missing.type}" was not provided.`);
}

function coerceAt(step: string | number, value: unknown, type: GraphQLInputType, place: Place): unknown {
  place.path.push(step);
  const result = coerce(value, type, place);
  place.path.pop();
  return result;
}

function coerce(value: unknown, type: GraphQLInputType, place: Place): unknown {
  if (type instanceof GraphQLNonNull) {
    if (value !== null && value !== undefined) return coerce(value, type.ofType, place);
    throw invalid(place, null, `Expected non-nullable type "${type}" not to be null.`);
  }
  spend(place.budget, 'inputBytes', VALUE_BYTES);
  if (value === null || value === undefined) return null;
  if (type instanceof GraphQLList) {
    if (!Array.isArray(value)) return [coerce(value, type.ofType, place)];
    return value.map((item, index) => coerceAt(index, item, type.ofType, place));
  }
  if (type instanceof GraphQLInputObjectType) return coerceObject(value, type, place);
  if (place.kind === 'Argument') measure(value, place, place.path.length);
  try {
    return type.parseValue(value);
  } catch (error) {
    throw error instanceof GraphQLError ? invalid(place, value, error.message) : error;
  }
}

export function variablesOf(
  schema: GraphQLSchema,
  definitions: readonly VariableDefinitionNode[],
  given: Values,
  budget: Budget,
): Values {
  const variables: Values = Object.create(null);
  for (const { variable, type: typeNode, defaultValue } of definitions) {
    const name = variable.name.value;
    const type = typeFromAST(schema, typeNode) as GraphQLInputType;
    const value = Object.hasOwn(given, name) ? given[name] : defaultValue && valueFromASTUntyped(defaultValue);
    if (value !== undefined) variables[name] = coerce(value, type, { kind: 'Variable', name, path: [], budget });
    else if (type instanceof GraphQLNonNull)
      throw new InvalidOperation('BAD_USER_INPUT', `Variable "$${name}" of required type "${type}" was not provided.`);
  }
  return variables;
}

/** An optional argument that is null counts as absent. */
export function argumentsOf(
  definitions: readonly GraphQLArgument[],
  nodes: readonly ArgumentNode[] | undefined,
  variables: Values,
  budget: Budget,
): Values {
  const args: Values = {};
  for (const { name, type, defaultValue } of definitions) {
    const node = nodes?.find((argument) => argument.name.value === name);
    const value = (node && valueFromASTUntyped(node.value, variables)) ?? defaultValue;
    if (value !== undefined || type instanceof GraphQLNonNull)
      args[name] = coerce(value, type, { kind: 'Argument', name, path: [], budget });
  }
  return args;
}
