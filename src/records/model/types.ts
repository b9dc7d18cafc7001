// A workspace's objects and fields. The model is stored as JSON, so a property added later must be optional.

import type { FieldType } from './field-types.ts';

export const ON_DELETE = ['CASCADE', 'SET_NULL', 'RESTRICT', 'NO_ACTION'] as const;
export type OnDelete = (typeof ON_DELETE)[number];

/** What objects and fields have in common. */
export interface Entity {
  /** A UUID that never changes. */
  id: string;
  universalIdentifier: string;
  /** False if the declaration gave no identifier, so that its name stands for one. */
  hasOwnIdentifier: boolean;
  /** Those that earlier versions gave it, newest first, so that a rollback finds it. */
  formerIdentifiers?: string[];
  /** The app that declared it. Null for a standard one, and for a field that was created at run time. */
  appId: string | null;
  /** False once no live app declares it. Its data is kept, and no interface shows it. */
  isActive: boolean;
  isSystem: boolean;
  description?: string;
  icon?: string;
  createdAt: string;
  updatedAt: string;
}

export interface SelectOption {
  /** Keeps an option's records when its value changes. */
  id?: string;
  value: string;
  label: string;
  position: number;
  color?: string;
}

export interface Relation {
  type: 'MANY_TO_ONE' | 'ONE_TO_MANY';
  targetObjectId: string;
  /** The other side. */
  targetFieldId: string;
  onDelete?: OnDelete;
  /** On a to-many field that leads to a junction: the junction's onward field. */
  junctionTargetFieldId?: string;
}

/** A value as the API takes it, or one that is computed for each record. */
export type DefaultValue = { value: unknown } | { computed: 'uuid' | 'now' };

export interface Field extends Entity {
  name: string;
  label: string;
  type: FieldType;
  isNullable: boolean;
  isUnique: boolean;
  isSearchable?: boolean;
  default?: DefaultValue;
  options?: SelectOption[];
  /** Twenty's `universalSettings`, such as `dataType` or `maxNumberOfValues`. */
  settings?: Record<string, unknown>;
  relation?: Relation;
  morphId?: string;
  /** It was created through the metadata API, so no deploy makes it inactive. */
  isCreatedAtRunTime?: boolean;
  /** It was made inactive through the metadata API, and stays so across deploys. */
  isSwitchedOff?: boolean;
  /** An older name for the field with this id. It has no columns of its own. */
  aliasOf?: string;
  /** The names of its columns, by part. A field that is no composite has the one part `''`. */
  columns: Record<string, string>;
}

export interface Index {
  appId: string | null;
  isUnique: boolean;
  type: 'BTREE' | 'GIN';
  /** Without a part, a composite stands for the parts that its uniqueness covers. */
  fields: { fieldId: string; part?: string }[];
  /** Leaves out soft-deleted rows. Only standard objects have such indexes. */
  skipsDeleted?: boolean;
}

export interface RecordObject extends Entity {
  nameSingular: string;
  namePlural: string;
  labelSingular: string;
  labelPlural: string;
  isSearchable: boolean;
  labelFieldId: string;
  imageFieldId?: string;
  table: string;
  fields: Field[];
  /** The declared ones. Those of unique fields and relations follow from the fields. */
  indexes: Index[];
}

export interface StoredModel {
  hasStandardObjects: boolean;
  objects: RecordObject[];
}

export const EMPTY_MODEL: StoredModel = { hasStandardObjects: false, objects: [] };
