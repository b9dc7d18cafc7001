// Each `enum…` entry lists an enum's members, and each `is…` entry the GraphQL types that the guard accepts.
import members from './data/metadata-schema.json' with { type: 'json' };
import { type TypeGuard, typeGuard } from './type-guard.ts';

function createSchema(): Record<string, TypeGuard | Record<string, string>> {
  return Object.fromEntries(
    Object.entries(members).map(([name, list]) => {
      const words = list.split(' ');
      return [
        name,
        name.startsWith('is') ? typeGuard(name, words) : Object.fromEntries(words.map((word) => [word, word])),
      ];
    }),
  );
}

export const MetadataSchema = /* @__PURE__ */ createSchema();
