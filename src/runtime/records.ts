import { z } from 'zod';
import { type Operation, operation } from './operation.ts';

const NAMES = [
  ...(['findMany', 'findOne', 'groupBy', 'createOne', 'createMany', 'updateOne', 'updateMany'] as const),
  ...(['deleteOne', 'restoreOne', 'destroyOne'] as const),
];

export type RecordOperationName = (typeof NAMES)[number];

/** They check their own input, so that a handler sees every mistake in a call as a RecordError. */
export const recordOperations: Record<string, Operation> = Object.fromEntries(
  NAMES.map((name) => [
    `records.${name}`,
    operation(z.unknown(), async (services, run, input) => {
      const { callRecordOperation } = await import('../records/sdk-operations.ts');
      return callRecordOperation(services, run, name, input);
    }),
  ]),
);
