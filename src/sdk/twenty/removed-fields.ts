/** The ids of standard fields that twenty-sdk 2.4 lists and later versions do not. Older apps' roles and views name them. */
export const REMOVED_FIELDS: Partial<Record<string, Record<string, string>>> = {
  person: { city: '20202020-5243-4ffb-afc5-2c675da41346', xLink: '20202020-8fc2-487c-b84a-55a99b145cfd' },
  company: {
    employees: '20202020-8965-464a-8a75-74bafc152a0b',
    xLink: '20202020-6f64-4fd9-9580-9c1991c7d8c3',
    annualRecurringRevenue: '20202020-602a-495c-9776-f5d5b11d227b',
    idealCustomerProfile: '20202020-ba6b-438a-8213-2c5ba28d76a2',
  },
};
