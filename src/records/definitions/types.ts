// What one version of an app declares about records, in one form for both SDKs. It is stored in the manifest, so a
// property added later must be optional.

import type { FieldType } from '../model/field-types.ts';
import type { DefaultValue, OnDelete, SelectOption } from '../model/types.ts';
import type { Right } from '../session.ts';

/** An object's or a field's universalIdentifier, or else its name. */
export type Reference = string;

export interface Declared {
  file: string;
  /** Twenty's definitions were skipped at first, so one that cannot work is only a warning. */
  dialect: 'logicfn' | 'twenty';
}

export interface ObjectDefinition extends Declared {
  universalIdentifier?: string;
  nameSingular: string;
  namePlural: string;
  labelSingular: string;
  labelPlural: string;
  description?: string;
  icon?: string;
  isSearchable: boolean;
  isSystem?: boolean;
  labelField?: Reference;
  imageField?: Reference;
}

export interface RelationDefinition {
  type: 'MANY_TO_ONE' | 'ONE_TO_MANY';
  targetObject: Reference;
  targetField: Reference;
  /** Declares the other side too, by the name in `targetField`, unless something else does. */
  declaresOtherSide?: boolean;
  onDelete?: OnDelete;
  junctionTargetField?: Reference;
}

export interface FieldDefinition extends Declared {
  object: Reference;
  universalIdentifier?: string;
  name: string;
  label: string;
  type: FieldType;
  description?: string;
  icon?: string;
  isNullable: boolean;
  isUnique: boolean;
  isSearchable?: boolean;
  isSystem?: boolean;
  default?: DefaultValue;
  options?: SelectOption[];
  settings?: Record<string, unknown>;
  relation?: RelationDefinition;
  morphId?: string;
  /** Only on standard objects: this is an older name for that to-one field. */
  aliasOf?: Reference;
}

export interface IndexDefinition extends Declared {
  object: Reference;
  fields: { field: Reference; part?: string }[];
  isUnique: boolean;
  type: 'BTREE' | 'GIN';
  skipsDeleted?: boolean;
}

export interface RoleDefinition extends Declared {
  /** For objects that have no entry. */
  allObjects: Record<Right, boolean>;
  objects: ({ object: Reference } & Partial<Record<Right, boolean>>)[];
  fields: { object: Reference; field: Reference; read?: boolean; update?: boolean }[];
  /** By their names in Twenty. */
  flags: string[];
  hasAllSettings: boolean;
  /** Objects with a rule that logicfn cannot enforce. */
  closedObjects: Reference[];
}

export interface Definitions {
  objects: ObjectDefinition[];
  fields: FieldDefinition[];
  indexes: IndexDefinition[];
}

export interface RecordsManifest extends Definitions {
  /** The app's own. */
  role?: RoleDefinition;
}
