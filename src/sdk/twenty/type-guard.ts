export type TypeGuard = (value?: { __typename?: string } | null) => boolean;

/** An `is…` function of CoreSchema or MetadataSchema, which accepts values of these GraphQL types. */
export function typeGuard(name: string, types: string[]): TypeGuard {
  return (value) => {
    if (!value?.__typename) throw new Error(`${name} needs a value with a __typename`);
    return types.includes(value.__typename);
  };
}
