type KeyOfAny<Union> = Union extends object ? keyof Union : never;
type ValueInAny<Union, Key> = Union extends object ? (Key extends keyof Union ? Union[Key] : never) : never;
type ItemOfAny<Union> = Union extends readonly (infer Item)[] ? Item : never;

/** No value has this type. Its name tells the reader of the compiler's error what is wrong. */
interface UnknownKey<Key> {
  unknownKey: Key;
}

/**
 * `Given`, with `UnknownKey` for each key that `Allowed` lacks, at any depth. TypeScript reports no misspelt key in an
 * argument whose type it infers, so such a parameter is declared as `Given & Exact<Given, Allowed>`.
 */
export type Exact<Given, Allowed> = unknown extends Allowed
  ? unknown
  : Given extends readonly unknown[]
    ? { [Index in keyof Given]: Exact<Given[Index], ItemOfAny<Allowed>> }
    : // An imported definition has been checked where it was declared.
      Given extends Date | { config: unknown; success: boolean }
      ? unknown
      : Given extends object
        ? {
            [Key in keyof Given]: Key extends KeyOfAny<Allowed>
              ? Exact<Given[Key], ValueInAny<Allowed, Key>>
              : UnknownKey<Key>;
          }
        : Given;
