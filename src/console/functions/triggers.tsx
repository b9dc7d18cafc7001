import type { ComponentChildren, JSX } from 'preact';
import type { LogicFunction } from '../../client/index.ts';
import { CopyButton } from '../parts/copy.tsx';
import { Ago, Time } from '../parts/time.tsx';
import { TRIGGER_NAMES } from '../runs/filter.ts';

type Trigger = LogicFunction['triggers'][number];

/** Where or when it fires, and then its other settings. */
function describe(trigger: Trigger): [ComponentChildren, ...(string | false | undefined)[]] {
  switch (trigger.type) {
    case 'route':
      return [
        <code key="at">
          {trigger.httpMethod} {trigger.url}
        </code>,
        trigger.isAuthRequired ? 'Needs a key or a user token' : 'Open to anyone',
      ];
    case 'webhook':
      return [
        <code key="at">{trigger.url}</code>,
        `From ${trigger.provider}, signed with ${trigger.secretVariable}`,
        trigger.events?.join(', '),
      ];
    case 'cron':
      return [
        <>
          <code>{trigger.pattern}</code>{' '}
          <span class="muted">
            {trigger.timezone}, next <Ago at={trigger.nextAt} />, <Time at={trigger.nextAt} />
          </span>
        </>,
        `Catches up: ${trigger.catchUp}`,
        trigger.allowOverlap && 'may overlap',
      ];
    case 'database':
      return [
        <code key="at">{trigger.eventName}</code>,
        trigger.updatedFields && `Changes to ${trigger.updatedFields.join(', ')}`,
        trigger.batchMode && 'In batches',
      ];
    case 'tool':
      return [<code key="at">{trigger.url}</code>, `MCP clients know it as ${trigger.name}`];
    case 'queryHook':
      return [
        <code key="at">{trigger.key}</code>,
        trigger.stage === 'pre' ? 'Before the operation' : 'After the operation',
      ];
    default:
      return [trigger.shouldRunOnVersionUpgrade ? 'On install and upgrades' : 'On first install'];
  }
}

export function Triggers({ triggers, isFull }: { triggers: Trigger[]; isFull?: boolean }): JSX.Element {
  if (triggers.length === 0) return <span class="muted">Runs as a job, or when invoked</span>;
  return (
    <ul class={isFull ? 'triggers stack' : 'triggers'}>
      {triggers.map((trigger, index) => {
        const [main, ...settings] = describe(trigger);
        return (
          <li key={index}>
            <span class="tag">{TRIGGER_NAMES[trigger.type]}</span>
            <div>
              {main} {isFull && 'url' in trigger && <CopyButton text={trigger.url} what="URL" />}
              {isFull && <p class="muted">{settings.filter(Boolean).join(' · ')}</p>}
            </div>
          </li>
        );
      })}
    </ul>
  );
}
