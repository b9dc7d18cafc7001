import objects from './data/standard-objects.json' with { type: 'json' };
import pageLayouts from './data/standard-page-layouts.json' with { type: 'json' };
import { unpackLazily } from './id-table.ts';
import { REMOVED_FIELDS } from './removed-fields.ts';

export const STANDARD_OBJECT = /* @__PURE__ */ unpackLazily(objects, REMOVED_FIELDS);
export const STANDARD_PAGE_LAYOUT = /* @__PURE__ */ unpackLazily(pageLayouts);

export {
  STANDARD_OBJECT as STANDARD_OBJECT_UNIVERSAL_IDENTIFIERS,
  STANDARD_PAGE_LAYOUT as STANDARD_PAGE_LAYOUT_UNIVERSAL_IDENTIFIERS,
};
