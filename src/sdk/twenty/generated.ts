// The first versions of `twenty-sdk/generated` export the client for records by default.
export { CoreApiClient as default } from './client-core.ts';
export * from './clients.ts';
