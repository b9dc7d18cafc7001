// What every interface works with: the records of one workspace, as one caller sees them.

import type { WorkspaceView } from '../apps/catalog.ts';
import type { User } from '../auth/user-tokens.ts';
import type { Refusal } from '../errors.ts';
import type { Chain } from '../runs/record.ts';
import type { Engine } from './engine/types.ts';
import type { ActiveObject, Model } from './model/model.ts';
import type { Field } from './model/types.ts';

export type Caller =
  | { kind: 'admin'; byOperator: boolean }
  | {
      kind: 'app';
      appId: string;
      user: User | null;
      run?: { id: string; chain: Chain };
      /** Whether the version that calls gets server variables. That version need not be the live one. */
      isTrusted?: boolean;
    };

export type Right = 'read' | 'update' | 'softDelete' | 'destroy';

export interface Rights {
  /** Update covers create. */
  allows(right: Right, object: ActiveObject): boolean;
  allowsField(right: 'read' | 'update', object: ActiveObject, field: Field): boolean;
  /** By its name in Twenty, such as `DATA_MODEL`. An admin key has all. */
  hasFlag(flag: string): boolean;
}

/** A field as `POST /rest/metadata/fields` takes it, less `objectMetadataId`. A string default has inner quotes. */
export type NewField = Record<string, unknown>;

export interface Session extends Engine {
  readonly caller: Caller;
  // These three are replaced whenever the session notices that the workspace has changed.
  readonly view: WorkspaceView;
  readonly model: Model;
  readonly rights: Rights;
  /**
   * Catches up with a change that another server has just made. True if there was one. The engine does this itself;
   * an interface calls it before it refuses a name that it does not know.
   */
  refresh(): Promise<boolean>;
  /** Creates Twenty's standard objects, unless the workspace has them. True if it did. */
  addStandardObjects(): Promise<boolean>;
  /** Checks the caller's rights, as does `setFieldActive`. */
  createField(objectId: string, field: NewField): Promise<Field>;
  setFieldActive(fieldId: string, isActive: boolean): Promise<Field>;
  /** The members that are no relations and that the caller may read: what REST and the SDK give for a record. */
  readableFields(object: ActiveObject): string[];
}

/** A request to /graphql, /metadata or /rest, once the gateway knows who makes it. */
export interface RecordsRequest {
  session: Session;
  method: string;
  /** What follows /rest, still encoded, such as `/people/7`. */
  path: string;
  query: URLSearchParams;
  /** The address at which the caller reached this server. */
  baseUrl: string;
  /** On the listener for sandboxes, its own address. `baseUrl` is then the public one, which they may be unable to reach. */
  listenerUrl?: string;
  /** Undefined for an empty body. Throws a Refusal or a BadBodyError. */
  readJson(): Promise<unknown>;
  /** What the caller may learn of an error. An unexpected one goes to the log. */
  refusalOf(error: unknown): Refusal;
}
