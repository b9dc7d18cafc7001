// The universalIdentifiers that Twenty gives its standard objects and their fields. Apps refer to both by them.

import current from '../../sdk/twenty/data/standard-objects.json' with { type: 'json' };
import { deriveStandardId } from '../../sdk/twenty/id-table.ts';

interface ObjectIds {
  $?: string;
  /** 0 stands for an identifier that can be derived. */
  fields: Record<string, string | number>;
  morphIds?: { targetMorphId: { morphId: string } };
}

const CURRENT: Partial<Record<string, ObjectIds>> = current;

/** What Twenty's SDK no longer lists. */
const DROPPED: Partial<Record<string, ObjectIds>> = {
  person: { fields: { city: '20202020-5243-4ffb-afc5-2c675da41346', xLink: '20202020-8fc2-487c-b84a-55a99b145cfd' } },
  company: {
    fields: {
      employees: '20202020-8965-464a-8a75-74bafc152a0b',
      xLink: '20202020-6f64-4fd9-9580-9c1991c7d8c3',
      annualRecurringRevenue: '20202020-602a-495c-9776-f5d5b11d227b',
      idealCustomerProfile: '20202020-ba6b-438a-8213-2c5ba28d76a2',
    },
  },
  noteTarget: {
    fields: {
      person: '20202020-38ca-4aab-92f5-8a605ca2e4c5',
      company: 'c500fbc0-d6f2-4982-a959-5a755431696c',
      opportunity: '20202020-4e42-417a-a705-76581c9ade79',
    },
  },
  taskTarget: {
    fields: {
      person: '20202020-c8a0-4e85-a016-87e2349cfbec',
      company: '20202020-4703-4a4e-948c-487b0c60a92c',
      opportunity: '20202020-6cb2-4c01-a9a5-aca3dbc11d41',
    },
  },
  attachment: {
    fields: {
      person: '20202020-0158-4aa2-965c-5cdafe21ffa2',
      company: '20202020-ceab-4a28-b546-73b06b4c08d5',
      opportunity: '20202020-7374-499d-bea3-9354890755b5',
      note: '20202020-4f4b-4503-a6fc-6b982f3dffb5',
      task: '20202020-51e5-4621-9cf8-215487951c4b',
    },
  },
  timelineActivity: { fields: { name: '20202020-7207-46e8-9dab-849505ae8497' } },
  workspaceMember: { fields: { connectedAccounts: '20202020-e322-4bde-a525-727079b4a100' } },
  connectedAccount: {
    $: '20202020-977e-46b2-890b-c3002ddfd5c5',
    fields: {
      handle: '20202020-c804-4a50-bb05-b3a9e24f1dec',
      handleAliases: '20202020-8a3d-46be-814f-6228af16c47b',
      provider: '20202020-ebb0-4516-befc-a9e95935efd5',
      scopes: '20202020-8a3d-46be-814f-6228af16c47c',
      authFailedAt: '20202020-d268-4c6b-baff-400d402b430a',
      accountOwner: '20202020-3517-4896-afac-b1d0aa362af6',
      messageChannels: '20202020-24f7-4362-8468-042204d1e445',
      calendarChannels: '20202020-af4a-47bb-99ec-51911c1d3977',
    },
  },
  calendarChannel: {
    $: '20202020-e8f2-40e1-a39c-c0e0039c5034',
    fields: {
      handle: '20202020-1d08-420a-9aa7-22e0f298232d',
      visibility: '20202020-1b07-4796-9f01-d626bab7ca4d',
      isContactAutoCreationEnabled: '20202020-50fb-404b-ba28-369911a3793a',
      isSyncEnabled: '20202020-fe19-4818-8854-21f7b1b43395',
      syncStatus: '20202020-7116-41da-8b4b-035975c4eb6a',
      syncedAt: '20202020-2ff5-4f70-953a-3d0d36357576',
      connectedAccount: '20202020-95b1-4f44-82dc-61b042ae2414',
    },
  },
  messageChannel: {
    $: '20202020-fe8c-40bc-a681-b80b771449b7',
    fields: {
      handle: '20202020-2c96-43c3-93e3-ed6b1acb69bc',
      type: '20202020-ae95-42d9-a3f1-797a2ea22122',
      visibility: '20202020-6a6b-4532-9767-cbc61b469453',
      isContactAutoCreationEnabled: '20202020-fabd-4f14-b7c6-3310f6d132c6',
      isSyncEnabled: '20202020-d9a6-48e9-990b-b97fdf22e8dd',
      syncStatus: '20202020-56a1-4f7e-9880-a8493bb899cc',
      syncedAt: '20202020-263d-4c6b-ad51-137ada56f7d4',
      connectedAccount: '20202020-49a2-44a4-b470-282c0440d15d',
    },
  },
};

export const standardObjectId = (object: string): string => (CURRENT[object]?.$ ?? DROPPED[object]?.$) as string;

export function standardFieldId(object: string, field: string): string {
  const listed = CURRENT[object]?.fields[field] ?? DROPPED[object]?.fields[field];
  return typeof listed === 'string' ? listed : deriveStandardId('fieldMetadata', standardObjectId(object), field);
}

/** What the `target…` fields of an object, such as noteTarget, have in common. */
export const standardMorphId = (object: string): string => CURRENT[object]?.morphIds?.targetMorphId.morphId as string;
