/** Write-once storage. A key always names the same bytes, so writing one again changes nothing. */
export interface BlobStore {
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Resolves to undefined when there is no such blob. */
  get(key: string): Promise<Uint8Array | undefined>;
  /** Deleting a missing blob succeeds. */
  delete(key: string): Promise<void>;
}

/** What a blob store sends with a blob that a client downloads from it. */
export type DownloadHeaders = Record<'content-type' | 'content-disposition', string>;

export const bundleKey = (hash: string): string => `bundles/${hash}.mjs`;
export const sourceMapKey = (hash: string): string => `maps/${hash}.json`;

/** Allows only keys that mean the same as a file path and as an S3 key. */
export function checkBlobKey(key: string): string {
  if (!/^\w[\w.-]*(\/\w[\w.-]*)*$/.test(key)) {
    throw new Error(
      `${JSON.stringify(key)} is not a blob key: expected names of letters, digits, "_", "." and "-", joined by "/"`,
    );
  }
  return key;
}
