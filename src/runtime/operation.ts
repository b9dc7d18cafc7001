import type { z } from 'zod';
import type { Catalog } from '../apps/catalog.ts';
import type { RunClaims } from '../auth/run-tokens.ts';
import type { ConnectionDependencies } from '../connections/provider.ts';
import type { RecordDependencies } from '../records/open.ts';
import type { BacklogGuard } from '../runs/queue/backlog.ts';
import type { Queue } from '../runs/queue/queue.ts';

export interface RuntimeDependencies extends ConnectionDependencies, RecordDependencies {
  queue: Queue;
  catalog: Catalog;
  guardBacklog: BacklogGuard;
  publicUrl(): string;
}

/** One call of the runtime API. Stored bundles make these calls, so a name or a shape never changes. */
export interface Operation<Input = unknown> {
  input: z.ZodType<Input>;
  /** Its own statement refuses an attempt that has ended, which saves the check before it. */
  isFenced?: true;
  handle(deps: RuntimeDependencies, run: RunClaims, input: Input): Promise<unknown>;
}

export const operation = <Input>(input: z.ZodType<Input>, handle: Operation<Input>['handle']): Operation => ({
  input,
  handle,
});
