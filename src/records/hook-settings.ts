import { z } from 'zod';
import { OPERATIONS } from './engine/types.ts';

export const queryHookFields = {
  key: z
    .string()
    .regex(
      new RegExp(`^([a-z][a-zA-Z0-9]{0,62}|\\*)\\.(${OPERATIONS.join('|')}|\\*)$`),
      `must be <object>.<operation>, with a singular name or *, and one of ${OPERATIONS.join(', ')} or *`,
    ),
  stage: z.enum(['pre', 'post']),
};

export type QueryHookSettings = z.output<z.ZodObject<typeof queryHookFields>>;

export const hookedObject = ({ key }: QueryHookSettings): string => key.slice(0, key.indexOf('.'));

export const hooksOperation = ({ key }: QueryHookSettings, operation: string): boolean =>
  key.endsWith('.*') || key.endsWith(`.${operation}`);
