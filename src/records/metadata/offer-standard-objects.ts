import { RecordError } from '../errors.ts';
import type { Session } from '../session.ts';

/** For a caller that may want Twenty's objects. If they do not fit beside the workspace's own objects, those must still work. */
export async function offerStandardObjects(session: Session): Promise<void> {
  try {
    await session.addStandardObjects();
  } catch (error) {
    if (!(error instanceof RecordError && error.code === 'BAD_USER_INPUT')) throw error;
  }
}
