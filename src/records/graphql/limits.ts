/** docs/records-graphql.md lists these. They bound what one request can cost the server's thread. */
export const GRAPHQL_LIMITS = {
  batch: 100,
  // These six are for one request, and so for all operations of a batch together.
  characters: 1_000_000,
  tokens: 25_000,
  /** Each is one call of the engine. */
  rootFields: 200,
  /** Fields and fragment spreads, with a fragment's counted wherever it is spread. */
  selections: 10_000,
  /** What arguments take in memory, with a variable counted wherever it is used. */
  inputBytes: 32 * 1024 * 1024,
  /** The fields of all the types that are used, since a type is built on its first use. */
  typeFields: 50_000,
  /** Operations and fragments in one document. */
  definitions: 100,
  /** Of brackets in a document, and of values. A filter at its own limit takes 45. */
  nesting: 100,
  /** Of fields. Five to-many fields in a row take 19. */
  depth: 30,
  /** Each may cost a search for a similar name. */
  validationErrors: 10,
  messageCharacters: 1000,
  answerBytes: 32 * 1024 * 1024,
  /** The time that building an answer may take, and how much of it passes before other requests get a turn. */
  answerMs: 10_000,
  sliceMs: 10,
  /** Past either of these, an answer waits for the other large answers of its workspace. */
  largeAnswerBytes: 1024 * 1024,
  largeAnswerMs: 100,
  /** A schema that has built more fields is dropped and starts again. A field takes about 500 bytes. */
  builtFields: 100_000,
  /** For each schema. A parsed document takes about 40 bytes for each character. */
  cachedDocuments: 500,
  cachedCharacters: 200_000,
} as const;
