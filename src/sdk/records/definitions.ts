import { type Definition, define } from '../definition.ts';
import type { Exact } from './exact.ts';

/** What `defineObject` returned. */
export interface ObjectDefinition {
  config: { nameSingular: string };
}

/** An imported definition, or an object's singular name. */
export type ObjectReference = ObjectDefinition | string;

type RelationType = 'MANY_TO_ONE' | 'ONE_TO_MANY';
type OnDelete = 'CASCADE' | 'SET_NULL' | 'RESTRICT' | 'NO_ACTION';

interface FieldBase {
  name: string;
  /** Defaults to the name, split into words. */
  label?: string;
  /** Defaults to the name. To rename a field and keep its values, set this to the old name. */
  universalIdentifier?: string;
  description?: string;
  icon?: string;
  /** `false` makes the field required. A composite cannot be required. */
  isNullable?: boolean;
}

interface ValueFieldBase extends FieldBase {
  isUnique?: boolean;
  isSearchable?: boolean;
  /** A plain value. `'now'` on a DATE or a DATE_TIME, and `'uuid'` on a UUID, are computed for each record. */
  defaultValue?: unknown;
  universalSettings?: { dataType?: 'float' | 'int' | 'bigint'; maxNumberOfValues?: number; type?: 'domain' };
}

interface ValueField extends ValueFieldBase {
  type:
    | ('TEXT' | 'UUID' | 'BOOLEAN' | 'NUMBER' | 'NUMERIC' | 'DATE_TIME' | 'DATE' | 'RATING')
    | ('ARRAY' | 'RAW_JSON' | 'FILES' | 'POSITION')
    | ('FULL_NAME' | 'EMAILS' | 'PHONES' | 'LINKS' | 'CURRENCY' | 'ADDRESS' | 'RICH_TEXT' | 'ACTOR');
}

interface SelectField extends ValueFieldBase {
  type: 'SELECT' | 'MULTI_SELECT';
  /** An `id` keeps an option's records when its value changes. */
  options: readonly (string | { value: string; label?: string; position?: number; color?: string; id?: string })[];
}

interface RelationField extends FieldBase {
  type: 'RELATION';
  target: ObjectReference;
  /** `MANY_TO_ONE` by default: each record points at one record of the target. */
  relationType?: RelationType;
  /**
   * The name of the field on the target, which is declared together with this one. It defaults to this object's plural
   * name, or to its singular name for `ONE_TO_MANY`.
   */
  inverse?: string;
  /** What happens to a record when the one that it points at is destroyed. `SET_NULL` by default. */
  onDelete?: OnDelete;
  /** On a `ONE_TO_MANY` field whose target is a junction: the junction's onward field. */
  junctionTarget?: string;
}

/** One to-one field for each target: `owner` with the targets `person` and `company` gives `ownerPerson` and `ownerCompany`. */
interface MorphField extends FieldBase {
  type: 'MORPH_RELATION';
  targets: readonly ObjectReference[];
  inverse?: string;
  onDelete?: OnDelete;
}

/** One side of a relation, as Twenty declares it. */
interface TwentyRelationField extends FieldBase {
  type: 'RELATION' | 'MORPH_RELATION';
  relationTargetObjectMetadataUniversalIdentifier: string;
  relationTargetFieldMetadataUniversalIdentifier: string;
  morphId?: string;
  universalSettings: {
    relationType: RelationType;
    joinColumnName?: string | null;
    onDelete?: OnDelete;
    junctionTargetFieldUniversalIdentifier?: string;
  };
}

export type FieldConfig = ValueField | SelectField | RelationField | MorphField | TwentyRelationField;

export interface ObjectConfig {
  nameSingular: string;
  namePlural: string;
  /** The labels default to the names, split into words. */
  labelSingular?: string;
  labelPlural?: string;
  /** Defaults to `nameSingular`. To rename an object and keep its records, set this to the old name. */
  universalIdentifier?: string;
  description?: string;
  icon?: string;
  isSearchable?: boolean;
  /** The name of the field by which a record is shown. `name` by default. */
  labelField?: string;
  labelIdentifierFieldMetadataUniversalIdentifier?: string;
  imageIdentifierFieldMetadataUniversalIdentifier?: string;
  /** Besides the system fields, such as `id`, and a TEXT field `name` unless one of these has that name. */
  fields?: readonly FieldConfig[];
}

type OnObject = { object: ObjectReference } | { objectUniversalIdentifier: string };

type IndexConfig = OnObject & {
  universalIdentifier?: string;
  /** In the index's order. A part of a composite is written as `address.addressCity`. */
  fields: readonly (
    | string
    | { universalIdentifier?: string; fieldUniversalIdentifier: string; subFieldName?: string }
  )[];
  isUnique?: boolean;
  indexType?: 'BTREE' | 'GIN';
};

type Action = 'Read' | 'Update' | 'SoftDelete' | 'Destroy';

interface RoleConfig extends Partial<Record<`can${Action}AllObjectRecords`, boolean>> {
  universalIdentifier?: string;
  label?: string;
  description?: string;
  icon?: string;
  /** An object's entry wins over the rights for all objects. The right to update covers creating. */
  objectPermissions?: readonly (OnObject & Partial<Record<`can${Action}ObjectRecords`, boolean>>)[];
  fieldPermissions?: readonly (OnObject &
    ({ field: string } | { fieldUniversalIdentifier: string }) & {
      canReadFieldValue?: boolean;
      canUpdateFieldValue?: boolean;
    })[];
  /** By their names in Twenty, such as `DATA_MODEL`. */
  permissionFlags?: readonly string[];
  permissionFlagUniversalIdentifiers?: readonly string[];
  canUpdateAllSettings?: boolean;
}

// A function imports these definitions for their names and types, so the checks are left to the deploy.
const accept = <Config>(config: Config): Definition<Config> => define(config, []);

/** Declares a table of records. Pass the result to `records` to read and write them. */
export const defineObject: <const Config extends ObjectConfig>(
  config: Config & NoInfer<Exact<Config, ObjectConfig>>,
) => Definition<Config> = accept;

/** Adds a field to an object that is declared elsewhere: a standard object, or one of any app. */
export const defineField: (config: FieldConfig & OnObject) => Definition<FieldConfig & OnObject> = accept;

export const defineIndex: (config: IndexConfig) => Definition<IndexConfig> = accept;

/** What the app may do with objects that are not its own. */
export const defineRole: (config: RoleConfig) => Definition<RoleConfig> = accept;
