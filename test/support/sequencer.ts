import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Longest first. One of these that started last would end the run alone, mostly waiting for leases and schedules. */
const SLOW = [
  'aws/stack-faults',
  'database/events',
  'queue/faults',
  'aws/stack',
  'ports/executor',
  'server/deploy',
  'aws/stack-records',
  'aws/end-to-end',
  'cli/server',
  'queue/queue',
  'database/faults',
  'queue/steps',
  'behaviour/local',
  'triggers/cron',
  'database/install',
  'connections/refresh',
];

function rankOf({ moduleId }: TestSpecification): number {
  const index = SLOW.findIndex((name) => moduleId.endsWith(`/test/${name}.test.ts`));
  return index === -1 ? SLOW.length : index;
}

/** Vitest's own order goes by the last run's times, which a fresh checkout lacks. */
export class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
