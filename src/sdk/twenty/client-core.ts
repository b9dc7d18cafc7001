import { GraphqlClient, type GraphqlClientOptions } from './client-graphql.ts';

export { CoreSchema } from './core-schema.ts';

export class CoreApiClient extends GraphqlClient {
  constructor(options?: GraphqlClientOptions) {
    super('CoreApiClient', '/graphql', options);
  }
}
