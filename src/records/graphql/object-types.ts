// The types and root fields of one object.

import { aggregatesOf } from '../engine/aggregates.ts';
import { type CompositeType, keyPartsOf } from '../model/field-types.ts';
import type { ActiveObject, Column, Member } from '../model/model.ts';
import { capitalized } from '../model/names.ts';
import { filterOf, logicalFields, namesFor, VALUE_TYPES, type ValueTypeNames } from './fixed-types.ts';
import { compositeNameOf, enumNameOf, hasChoices, OBJECT_SUFFIXES, typeNameOf, WRITES, whereNameOf } from './names.ts';
import {
  enumOf,
  type FieldDefinition,
  type FieldEntry,
  input,
  output,
  type TypeDefinition,
  type TypeEntry,
} from './type-definition.ts';

const ENUM_VALUE = /^(?!__|(?:true|false|null)$)[A-Za-z_]\w*$/;

/** A select whose values cannot be written as an enum takes strings. */
const fitsEnum = ({ choices }: Column): boolean =>
  choices !== undefined && choices.size > 0 && [...choices].every((choice) => ENUM_VALUE.test(choice));

const choiceNameOf = (object: ActiveObject, column: Column): string =>
  fitsEnum(column) ? enumNameOf(object, column.field) : 'String';

function valueNamesOf(object: ActiveObject, column: Column): ValueTypeNames {
  const { field, type } = column;
  if (type === 'select' || type === 'multiSelect') {
    const choice = choiceNameOf(object, column);
    return namesFor(type === 'select' ? choice : `[${choice}]`, `${enumNameOf(object, field)}Filter`);
  }
  if (field.relation) return namesFor('ID', 'UUIDFilter');
  if (field.name === 'id') return { ...VALUE_TYPES.uuid, input: 'ID' };
  if (field.type === 'POSITION') return namesFor('Position', 'FloatFilter');
  return type === 'number' && field.settings?.dataType === 'int' ? namesFor('Int', 'IntFilter') : VALUE_TYPES[type];
}

const compositeOf = ({ field }: Member): string => compositeNameOf(field.type as CompositeType);

const isDate = ({ type }: Column): boolean => type === 'date' || type === 'dateTime';

function connectionField(object: ActiveObject): FieldDefinition {
  const name = typeNameOf(object);
  const paging = { first: 'Int', last: 'Int', offset: 'Int', before: 'String', after: 'String' };
  return {
    type: `${name}Connection`,
    args: { ...paging, filter: `${name}FilterInput`, orderBy: `[${name}OrderByInput]` },
  };
}

function outputField(object: ActiveObject, member: Member): FieldEntry[1] {
  if (member.kind === 'toMany') return connectionField(member.target);
  if (member.kind === 'toOne') return typeNameOf(member.target);
  if (member.kind === 'searchVector') return 'TSVector';
  const type = member.kind === 'composite' ? compositeOf(member) : valueNamesOf(object, member.column).output;
  return member.field.isNullable ? type : `${type}!`;
}

interface InputRule {
  /** Fields that come first, and hide a member of the same name. */
  own?: FieldEntry[];
  value(column: Column): string;
  /** What follows a composite's name, and a related object's. */
  composite: string;
  toOne: string;
  searchVector?: string;
}

function inputFields(
  object: ActiveObject,
  { own = [], value, composite, toOne, searchVector }: InputRule,
): FieldEntry[] {
  const typeOf = (member: Member): string | undefined => {
    if (member.kind === 'value') return value(member.column);
    if (member.kind === 'composite') return compositeOf(member) + composite;
    if (member.kind === 'toOne') return typeNameOf(member.target) + toOne;
    return member.kind === 'searchVector' ? searchVector : undefined;
  };
  const members = [...object.members.values()].flatMap((member): FieldEntry[] => {
    const type = own.some(([name]) => name === member.name) ? undefined : typeOf(member);
    return type ? [[member.name, type]] : [];
  });
  return [...own, ...members];
}

/** The members that a unique index covers, each with the columns that it covers. */
function uniqueColumnsOf(object: ActiveObject): Map<Member, Column[]> {
  const indexed = object.indexes.filter(({ isUnique }) => isUnique).flatMap(({ fields }) => fields);
  const unique = new Map<Member, Column[]>();
  for (const member of object.members.values()) {
    const { field } = member;
    const covered = indexed.filter(({ fieldId }) => fieldId === field.id).map(({ part }) => part);
    if (field.isUnique || member.name === 'id') covered.push(undefined);
    if (covered.length === 0) continue;
    if (member.kind === 'value') unique.set(member, [member.column]);
    if (member.kind !== 'composite') continue;
    const parts = covered.flatMap((part) => part || keyPartsOf(field));
    unique.set(
      member,
      [...member.parts.values()].filter(({ part }) => parts.includes(part)),
    );
  }
  return unique;
}

function typesOfFields(object: ActiveObject, unique: Map<Member, Column[]>): TypeEntry[] {
  const types: TypeEntry[] = [];
  for (const column of object.columns.filter(({ field }) => hasChoices(field))) {
    const name = enumNameOf(object, column.field);
    const choice = choiceNameOf(object, column);
    if (choice === name) types.push([name, enumOf(column.choices ?? [])]);
    types.push([`${name}Filter`, filterOf(column.type, choice)]);
  }
  for (const [member, columns] of unique) {
    if (member.kind !== 'composite') continue;
    const parts = (): FieldEntry[] =>
      columns.map(({ part, type }) => [part, VALUE_TYPES[type as keyof typeof VALUE_TYPES].input]);
    types.push([whereNameOf(object, member.field), input(parts)]);
  }
  return types;
}

export function typesOfObject(object: ActiveObject): TypeEntry[] {
  const name = typeNameOf(object);
  const unique = uniqueColumnsOf(object);
  const inputOf = (rule: InputRule): TypeDefinition => input(() => inputFields(object, rule));
  const written = (column: Column): string => valueNamesOf(object, column).input;
  const connection = (): FieldEntry[] => [
    ['edges', `[${name}Edge!]!`],
    ['pageInfo', 'PageInfo!'],
    ...[...aggregatesOf(object)].map(([aggregate, { type }]): FieldEntry => [aggregate, type]),
  ];
  const types: Record<(typeof OBJECT_SUFFIXES)[number], TypeDefinition> = {
    '': output(() => [...object.members.values()].map((member) => [member.name, outputField(object, member)])),
    Edge: output({ node: `${name}!`, cursor: 'Cursor!' }),
    Connection: output(connection),
    GroupByConnection: output(() => [['groupByDimensionValues', 'JSON!'], ...connection()]),
    CreateInput: inputOf({ value: written, composite: 'CreateInput', toOne: 'RelationInput' }),
    UpdateInput: inputOf({ value: written, composite: 'UpdateInput', toOne: 'RelationInput' }),
    FilterInput: inputOf({
      own: logicalFields(`${name}FilterInput`),
      value: (column) => valueNamesOf(object, column).filter,
      composite: 'FilterInput',
      toOne: 'FilterInput',
      searchVector: 'TSVectorFilter',
    }),
    OrderByInput: inputOf({ value: () => 'OrderByDirection', composite: 'OrderByInput', toOne: 'OrderByInput' }),
    GroupByInput: inputOf({
      value: (column) => (isDate(column) ? 'GroupByDateGranularityInput' : 'Boolean'),
      composite: 'GroupByInput',
      toOne: 'GroupByInput',
    }),
    OrderByWithGroupByInput: inputOf({
      own: [['aggregate', `${name}OrderByWithGroupByAggregateInput`]],
      value: (column) => (isDate(column) ? 'OrderByDateGranularityInput' : 'OrderByDirection'),
      composite: 'OrderByInput',
      toOne: 'OrderByWithGroupByInput',
    }),
    OrderByWithGroupByAggregateInput: input(() =>
      [...aggregatesOf(object).keys()].map((aggregate) => [aggregate, 'OrderByDirection']),
    ),
    RelationInput: input({ connect: `${name}ConnectInput`, disconnect: 'Boolean', create: `${name}CreateInput` }),
    ConnectInput: input({ where: `${name}WhereUniqueInput` }),
    WhereUniqueInput: input(() =>
      [...unique.keys()].map((member) => [
        member.name,
        member.kind === 'value' ? written(member.column) : whereNameOf(object, member.field),
      ]),
    ),
  };
  return [
    ...OBJECT_SUFFIXES.map((suffix): TypeEntry => [name + suffix, types[suffix]]),
    ...typesOfFields(object, unique),
  ];
}

/** A root field, and the call of the engine that it stands for. */
export interface RootField extends FieldDefinition {
  object: ActiveObject;
  operation: 'findMany' | 'findOne' | 'groupBy' | `${(typeof WRITES)[number]}${'One' | 'Many'}`;
}

export function queriesOf(object: ActiveObject): [string, RootField][] {
  const name = typeNameOf(object);
  const filter = `${name}FilterInput`;
  const groupArgs = {
    groupBy: `[${name}GroupByInput!]!`,
    filter,
    orderBy: `[${name}OrderByWithGroupByInput]`,
    orderByForRecords: `[${name}OrderByInput]`,
    limit: 'Int',
  };
  return [
    [object.namePlural, { object, operation: 'findMany', ...connectionField(object) }],
    [object.nameSingular, { object, operation: 'findOne', type: name, args: { filter: `${filter}!` } }],
    [
      `${object.namePlural}GroupBy`,
      { object, operation: 'groupBy', type: `[${name}GroupByConnection!]`, args: groupArgs },
    ],
  ];
}

export function mutationsOf(object: ActiveObject): [string, RootField][] {
  const name = typeNameOf(object);
  return WRITES.flatMap((write): [string, RootField][] => {
    const data: FieldDefinition['args'] = write === 'update' ? { data: `${name}UpdateInput!` } : {};
    const [one, many]: FieldDefinition['args'][] =
      write === 'create'
        ? [`${name}CreateInput!`, `[${name}CreateInput!]!`].map((type) => ({ data: type, upsert: 'Boolean' }))
        : [
            { id: 'UUID!', ...data },
            { filter: `${name}FilterInput!`, ...data },
          ];
    return [
      [write + name, { object, operation: `${write}One`, type: name, args: one }],
      [write + capitalized(object.namePlural), { object, operation: `${write}Many`, type: `[${name}!]`, args: many }],
    ];
  });
}
