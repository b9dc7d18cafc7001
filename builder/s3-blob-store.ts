import { setTimeout as sleep } from 'node:timers/promises';
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { type BlobStore, checkBlobKey, type DownloadHeaders } from './blob-store.ts';

export interface S3BlobStore extends BlobStore {
  /** A URL that reads the blob without credentials. It is short-lived, so sign it when it is about to be used. */
  signedUrl(key: string): Promise<string>;
  /** The same for one PUT of exactly that many bytes. */
  uploadUrl(key: string, bytes: number): Promise<string>;
  /** Like `signedUrl`, for a browser: S3 answers with these headers. */
  downloadUrl(key: string, headers: DownloadHeaders): Promise<string>;
}

const URL_LIFETIME_SECONDS = 300;
const PUT_ATTEMPTS = 6;
const FIRST_BACKOFF_MS = 25;

export function createS3Client(env: NodeJS.ProcessEnv = process.env): S3Client {
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  return new S3Client({
    // Other servers have no host name for each bucket.
    ...(endpoint && { endpoint, forcePathStyle: true }),
    // Or a presigned PUT would demand the checksum of an empty body. Bundles are checked by their hash.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    // The SDK sets no timeouts of its own.
    requestHandler: {
      connectionTimeout: 5_000,
      socketTimeout: 20_000,
      requestTimeout: 60_000,
      throwOnRequestTimeout: true,
    },
  });
}

/** The role needs `s3:ListBucket` too: without it, S3 answers 403 for a missing blob. */
export function createS3BlobStore({ client, bucket }: { client: S3Client; bucket: string }): S3BlobStore {
  const objectAt = (key: string) => ({ Bucket: bucket, Key: checkBlobKey(key) });
  return {
    async put(key, bytes) {
      for (let attempt = 1; ; attempt++) {
        try {
          await client.send(new PutObjectCommand({ ...objectAt(key), Body: bytes, IfNoneMatch: '*' }));
          return;
        } catch (error) {
          const status = (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
          if (status === 412) return; // It exists, and a key always names the same bytes.
          // 409 is a race with another writer, who may yet fail.
          if (status !== 409 || attempt === PUT_ATTEMPTS) throw error;
        }
        await sleep(FIRST_BACKOFF_MS * 2 ** (attempt - 1) * (0.5 + Math.random()));
      }
    },
    async get(key) {
      try {
        const { Body } = await client.send(new GetObjectCommand(objectAt(key)));
        return await Body?.transformToByteArray();
      } catch (error) {
        // A missing bucket is a 404 too, and must not pass for a missing blob.
        if ((error as Error).name === 'NoSuchKey') return undefined;
        throw error;
      }
    },
    async delete(key) {
      await client.send(new DeleteObjectCommand(objectAt(key)));
    },
    async uploadUrl(key, bytes) {
      const command = new PutObjectCommand({ ...objectAt(key), ContentLength: bytes });
      return getSignedUrl(client, command, { expiresIn: URL_LIFETIME_SECONDS });
    },
    async downloadUrl(key, headers) {
      const command = new GetObjectCommand({
        ...objectAt(key),
        ResponseContentType: headers['content-type'],
        ResponseContentDisposition: headers['content-disposition'],
      });
      return getSignedUrl(client, command, { expiresIn: URL_LIFETIME_SECONDS });
    },
    async signedUrl(key) {
      return getSignedUrl(client, new GetObjectCommand(objectAt(key)), { expiresIn: URL_LIFETIME_SECONDS });
    },
  };
}
