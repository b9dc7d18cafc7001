/** Something wrong with an app, or worth a warning. */
export interface Problem {
  message: string;
  /** Relative to the app's folder, with forward slashes. */
  file?: string;
  /** A dotted path into the file's settings. */
  field?: string;
  /** Both count from 1. */
  line?: number;
  column?: number;
  /** The source lines around the place, with a marker under it. */
  frame?: string;
}

export type Source =
  /** A gzipped tar. */
  | { archive: Uint8Array }
  /** The same, stored in the blob store. */
  | { blobKey: string }
  /** A folder on the builder's own machine, built in place. Only `dev` uses it. */
  | { folder: string };

export interface SourceLimits {
  unpackedBytes: number;
  files: number;
}

export interface BuildRequest {
  /** Installed dependencies are cached for each workspace apart. */
  workspace: string;
  source: Source;
  limits: SourceLimits;
}

/** The declarations that describe an app's records, and who may use them. */
export const RECORD_KINDS = ['object', 'field', 'index', 'role', 'applicationRole'] as const;
export type RecordKind = (typeof RECORD_KINDS)[number];

export const DECLARATION_KINDS = [
  'application',
  'function',
  'preInstall',
  'postInstall',
  'connectionProvider',
  ...RECORD_KINDS,
] as const;
export type DeclarationKind = (typeof DECLARATION_KINDS)[number];

export const isRecordKind = (kind: string): kind is RecordKind => RECORD_KINDS.some((known) => known === kind);

/** A kind as `Skipped` names it. */
export const recordKindInWords = (kind: RecordKind): string => (kind === 'applicationRole' ? 'application role' : kind);

/** A file whose default export is a `define…` call, bundled and stored. */
export interface Declaration {
  file: string;
  kind: DeclarationKind;
  /** Whose SDK the `define…` call came from. */
  dialect: 'logicfn' | 'twenty';
  /** The sha256 of the bundle, and of its source map, in hex. */
  hash: string;
  mapHash: string;
  bundleBytes: number;
  /** Whether it holds the SDK's calls to the runtime API. Only then does a route's run need a token. */
  usesRuntime?: boolean;
  /** Whether it holds one of the clients of Twenty's API, such as `CoreApiClient`. */
  usesTwentyApi?: boolean;
  /** The Twenty APIs that it holds and logicfn lacks, sorted. Absent if there are none. */
  unsupportedApis?: string[];
}

/** Something that the app defines and logicfn does not run. */
export interface Skipped {
  file: string;
  /** In words, such as "object" or "front component". */
  what: string;
}

/** Files that build are listed even when others have problems, so that a deploy can report everything at once. */
export interface BuildResult {
  /** From package.json. */
  package: { name?: string; version?: string };
  /** Sorted by file. */
  declarations: Declaration[];
  skipped: Skipped[];
  problems: Problem[];
  warnings: Problem[];
}

/** A fault in the app is a problem in the result. Only a fault of the platform rejects. */
export interface Builder {
  build(request: BuildRequest, onProgress?: (message: string) => void): Promise<BuildResult>;
}
