import { GraphqlClient, type GraphqlClientOptions } from './client-graphql.ts';

export { MetadataSchema } from './metadata-schema.ts';

export class MetadataApiClient extends GraphqlClient {
  constructor(options?: GraphqlClientOptions) {
    super('MetadataApiClient', '/metadata', options);
  }
}
