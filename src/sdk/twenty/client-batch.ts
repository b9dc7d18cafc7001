import type { Operation } from './client-introspection.ts';

export interface BatchOptions {
  /** How long the first call of a batch waits for others, in milliseconds. */
  batchInterval?: number;
  /** 0 for no limit. */
  maxBatchSize?: number;
}

type Post = (body: Operation | Operation[]) => Promise<unknown>;

/** Gives the operation's own answer. Only operations with the same key, and so the same credentials, go together. */
export type Batcher = (key: string, operation: Operation, post: Post) => Promise<unknown>;

interface Batch {
  operations: Operation[];
  answers: Promise<unknown[]>;
}

async function postAll(operations: Operation[], post: Post): Promise<unknown[]> {
  const [first, second] = operations;
  if (first && !second) return [await post(first)];
  const answers = await post(operations);
  if (Array.isArray(answers) && answers.length === operations.length) return answers;
  // A server that refuses the whole batch gives one answer, whose errors say why.
  if ((answers as { errors?: unknown }).errors) return operations.map(() => answers);
  throw new Error('response length did not match query length');
}

/** The defaults are Twenty's, which differ between `true` and an object. */
export function createBatcher(options: BatchOptions | true): Batcher {
  const { batchInterval = 6, maxBatchSize = 0 } = options === true ? { batchInterval: 40, maxBatchSize: 10 } : options;
  const open = new Map<string, Batch>();

  function openBatch(key: string, post: Post): Batch {
    const operations: Operation[] = [];
    const answers = new Promise((resolve) => setTimeout(resolve, batchInterval)).then(() => {
      if (open.get(key)?.operations === operations) open.delete(key);
      return postAll(operations, post);
    });
    const batch = { operations, answers };
    open.set(key, batch);
    return batch;
  }

  return async (key, operation, post) => {
    const { operations, answers } = open.get(key) ?? openBatch(key, post);
    const count = operations.push(operation);
    if (count === maxBatchSize) open.delete(key);
    return (await answers)[count - 1];
  };
}
