import type { Hono } from 'hono';
import { cors } from 'hono/cors';
import type { SignedRequest } from '../records/files/transfer.ts';
import type { Services } from '../services.ts';
import { type GatewayContext, type GatewayEnv, readBody } from './request.ts';

const FILE_PATH = '/files/:id';

const requestOf = (c: GatewayContext): SignedRequest => ({
  id: c.req.param('id') ?? '',
  token: c.req.query('token') ?? '',
});

/** The signed URLs that upload and download the files of records. */
export function mountRecordFiles(app: Hono<GatewayEnv>, services: Services): void {
  // The URL is the only credential, so a page of any origin that has it may use it.
  app.use(FILE_PATH, cors({ allowMethods: ['GET', 'HEAD', 'PUT'], exposeHeaders: ['content-disposition'] }));
  app.get(FILE_PATH, async (c) => (await import('../records/files/transfer.ts')).sendFile(services, requestOf(c)));
  app.put(FILE_PATH, async (c) => {
    const { receiveFile } = await import('../records/files/transfer.ts');
    return receiveFile(services, requestOf(c), (bytes) => readBody(c, { bytes }));
  });
}
