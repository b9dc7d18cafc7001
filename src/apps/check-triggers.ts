import { z } from 'zod';
import type { Problem } from '../../builder/protocol.ts';
import { queryHookFields } from '../records/hook-settings.ts';
import { cronFields } from '../triggers/cron/settings.ts';
import { subscriptionFields } from '../triggers/database/settings.ts';
import { routeFields } from '../triggers/routes/settings.ts';
import { toolFields } from '../triggers/tools/settings.ts';
import { webhookFields } from '../triggers/webhooks/settings.ts';
import { asRecord, checked, settingsObject } from './fields.ts';
import type { FunctionManifest } from './manifest.ts';

export type Triggers = Pick<FunctionManifest, 'routes' | 'webhook' | 'crons' | 'subscriptions' | 'tool' | 'queryHook'>;

/** Checked one by one below, so that a fault elsewhere in the file does not hide a clash between routes. */
const checkedApart = z.unknown().optional();

export const triggerFields = {
  httpRouteTriggerSettings: checkedApart,
  webhookTriggerSettings: checkedApart,
  cronTriggerSettings: checkedApart,
  triggers: z.array(z.unknown()).optional(),
  databaseEventTriggerSettings: checkedApart,
  toolTriggerSettings: checkedApart,
  queryHookTriggerSettings: checkedApart,
  isTool: z.boolean().optional(),
};

const listedTrigger = z.object({ type: z.enum(['route', 'cron', 'databaseEvent']) });

export function checkTriggers(config: Record<string, unknown>, file: string, problems: Problem[]): Triggers {
  const listed = (Array.isArray(config.triggers) ? config.triggers : []).map((value, index) => {
    const field = `triggers.${index}`;
    return { field, value, type: checked(listedTrigger, value, { file, field }, problems)?.type };
  });

  /** The trigger under its own key, and any of its type in the older list. */
  function all<Shape extends z.ZodRawShape>(key: string, type: string, fields: Shape): z.output<z.ZodObject<Shape>>[] {
    const given = [{ field: key, value: config[key] }, ...listed.filter((entry) => entry.type === type)];
    return given.flatMap(({ field, value }) => {
      if (value === undefined) return [];
      // Triggers once had a type and an identity of their own, and apps still carry them.
      const { type: _type, universalIdentifier: _id, ...rest } = asRecord(value) ?? {};
      const settings = checked(settingsObject(fields), asRecord(value) ? rest : value, { file, field }, problems);
      return settings ? [settings as z.output<z.ZodObject<Shape>>] : [];
    });
  }

  return {
    subscriptions: all('databaseEventTriggerSettings', 'databaseEvent', subscriptionFields),
    routes: all('httpRouteTriggerSettings', 'route', routeFields),
    webhook: all('webhookTriggerSettings', 'webhook', webhookFields)[0],
    tool: all('toolTriggerSettings', 'tool', toolFields)[0],
    queryHook: all('queryHookTriggerSettings', 'queryHook', queryHookFields)[0],
    crons: all('cronTriggerSettings', 'cron', cronFields),
  };
}
