// Twenty's own clients, from its package, for comparing ours with.
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const requireTwenty = createRequire(new URL('../packages/', import.meta.url));

/** The module that `twenty app generate-client` would write for a server with this schema. */
export async function generateCoreClient(schema: string) {
  const folder = mkdtempSync(join(tmpdir(), 'logicfn-client-'));
  try {
    const outputPath = join(folder, 'client');
    await requireTwenty('twenty-client-sdk/generate').generateCoreClientFromSchema({ schema, outputPath });
    return requireTwenty(join(outputPath, 'index.cjs'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
