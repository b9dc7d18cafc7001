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
import { type Budget, spend } from './budget.ts';
import { InvalidOperation } from './errors.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

export type Values = Record<string, unknown>;

/** What a value costs besides its text. */
const VALUE_BYTES = 16;

interface Place {
  /** Such as `Variable "$data"`. */
  subject: string;
  /** The keys and indexes that lead to the value, after the variable's or the argument's name. */
  path: (string | number)[];
  budget: Budget;
}

function invalid({ subject, path }: Place, value: unknown, reason: string): InvalidOperation {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const at = path.length > 1 ? ` at "${steps.join('').slice(1)}"` : '';
  return new InvalidOperation('BAD_USER_INPUT', `${subject} got invalid value ${shown(value)}${at}; ${reason}`);
}

/** Charges the budget for a value of any shape, and refuses one so deep that reading it could overflow the stack. */
function measure(value: unknown, place: Place, depth: number): void {
  spend(place.budget, 'inputBytes', VALUE_BYTES + (typeof value === 'string' ? value.length : 0));
  if (typeof value !== 'object' || value === null) return;
  if (depth > GRAPHQL_LIMITS.nesting)
    throw badInput(`${place.subject} nests deeper than the limit of ${GRAPHQL_LIMITS.nesting} levels.`);
  if (Array.isArray(value)) {
    for (const item of value) measure(item, place, depth + 1);
    return;
  }
  for (const key of Object.keys(value)) {
    spend(place.budget, 'inputBytes', key.length);
    measure((value as Values)[key], place, depth + 1);
  }
}

const requiredFields = new WeakMap<GraphQLInputObjectType, GraphQLInputField[]>();

function coerceObject(value: unknown, type: GraphQLInputObjectType, place: Place): Values {
  if (typeof value !== 'object' || Array.isArray(value))
    throw invalid(place, value, `Expected type "${type.name}" to be an object.`);
  const fields = type.getFields();
  const result: Values = {};
  for (const [name, given] of Object.entries(value as Values)) {
    const field = fields[name];
    if (!field) {
      const guess = closest(name.slice(0, 100), Object.keys(fields));
      const hint = guess ? ` Did you mean "${guess}"?` : '';
      throw invalid(place, value, `Field ${shown(name)} is not defined by type "${type.name}".${hint}`);
    }
    // This is how a variable that was not given appears inside a literal.
    if (given !== undefined) result[name] = coerceAt(name, given, field.type, place);
  }
  const required = requiredFields.get(type) ?? Object.values(fields).filter(isRequiredInputField);
  requiredFields.set(type, required);
  const missing = required.find(({ name }) => !Object.hasOwn(result, name));
  if (missing)
    throw invalid(place, value, `Field "${missing.name}" of required type "${missing.type}" was not provided.`);
  return result;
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
  if (value === null || value === undefined) return null;
  if (type instanceof GraphQLList) {
    if (!Array.isArray(value)) return [coerce(value, type.ofType, place)];
    return value.map((item, index) => coerceAt(index, item, type.ofType, place));
  }
  if (type instanceof GraphQLInputObjectType) return coerceObject(value, type, place);
  try {
    return type.parseValue(value);
  } catch (error) {
    throw error instanceof GraphQLError ? invalid(place, value, error.message) : error;
  }
}

function checked(subject: string, name: string, value: unknown, type: GraphQLInputType, budget: Budget): unknown {
  const place: Place = { subject, path: [], budget };
  measure(value, place, 1);
  return coerceAt(name, value, type, place);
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
    const subject = `Variable "$${name}"`;
    const type = typeFromAST(schema, typeNode) as GraphQLInputType;
    const value = Object.hasOwn(given, name) ? given[name] : defaultValue && valueFromASTUntyped(defaultValue);
    if (value !== undefined) variables[name] = checked(subject, name, value, type, budget);
    else if (type instanceof GraphQLNonNull)
      throw new InvalidOperation('BAD_USER_INPUT', `${subject} of required type "${type}" was not provided.`);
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
      args[name] = checked(`Argument "${name}"`, name, value, type, budget);
  }
  return args;
}
