// Objects for the tests of import and export, made without a database.
import { type FieldType, partsOf } from '../../src/records/model/field-types.ts';
import { type ActiveObject, modelOf } from '../../src/records/model/model.ts';
import { labelFor } from '../../src/records/model/names.ts';
import type { Field, RecordObject } from '../../src/records/model/types.ts';

type Entries = Record<string, FieldType | (Partial<Field> & { type: FieldType })>;

function objectOf(name: string, entries: Entries): RecordObject {
  const system: Entries = { id: { type: 'UUID', isUnique: true, isNullable: false }, createdBy: 'ACTOR' };
  const fields = Object.entries({ ...system, ...entries }).map(([field, entry]) => {
    const details = typeof entry === 'string' ? { type: entry } : entry;
    const columns = Object.fromEntries(Object.keys(partsOf(details)).map((part) => [part, field + part]));
    const common = { id: `${name}.${field}`, name: field, label: labelFor(field), isActive: true, isNullable: true };
    return { ...common, columns, ...details } as Field;
  });
  const names = { id: name, nameSingular: name, namePlural: `${name}s`, labelFieldId: `${name}.name` };
  return { ...names, isActive: true, fields, indexes: [] } as unknown as RecordObject;
}

const options = Object.entries({
  NEW: 'New',
  IN_PROGRESS: 'In progress',
  WON: 'Won, at last',
  CPP: 'C++',
  CS: 'C#',
}).map(([value, label], position) => ({ value, label, position }));

const objects = [
  objectOf('deal', {
    name: 'TEXT',
    note: { type: 'TEXT', label: 'Anmerkung (intern)', default: { value: 'none' } },
    constructor: 'LINKS' as FieldType,
    weight: 'NUMBER',
    count: { type: 'NUMBER', default: { value: 1 } },
    exact: 'NUMERIC',
    isOpen: 'BOOLEAN',
    day: 'DATE',
    seenAt: 'DATE_TIME',
    stage: { type: 'SELECT', options },
    stages: { type: 'MULTI_SELECT', options },
    stars: 'RATING',
    tags: 'ARRAY',
    data: 'RAW_JSON',
    papers: 'FILES',
    price: 'CURRENCY',
    contact: 'FULL_NAME',
    emails: 'EMAILS',
    phones: 'PHONES',
    site: 'LINKS',
    office: 'ADDRESS',
    body: 'RICH_TEXT',
    company: {
      type: 'RELATION',
      relation: { type: 'MANY_TO_ONE', targetObjectId: 'company', targetFieldId: 'company.deals' },
    },
  }),
  objectOf('company', {
    name: 'TEXT',
    domainName: { type: 'LINKS', isUnique: true },
    deals: {
      type: 'RELATION',
      relation: { type: 'ONE_TO_MANY', targetObjectId: 'deal', targetFieldId: 'deal.company' },
    },
  }),
];

const model = modelOf('w', { hasStandardObjects: false, objects });

export const deal = model.objects.get('deal') as ActiveObject;
export const company = model.objects.get('company') as ActiveObject;
