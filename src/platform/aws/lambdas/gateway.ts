import { createGateway } from '../../../gateway/app.ts';
import { parseTrust } from '../../../gateway/proxies.ts';
import { lazyEnvironment } from '../environment.ts';
import { httpLambda } from '../http-lambda.ts';
import { awsPorts } from '../ports.ts';
import { requiredVariable } from '../secrets.ts';

let hasDeployed = false;

const environment = lazyEnvironment(
  {
    poolSize: 3,
    takesApiKeys: true,
    ports: (settings) => awsPorts(requiredVariable('LOGICFN_BUCKET'), settings),
    collect() {
      hasDeployed = true;
    },
  },
  ({ services }) =>
    createGateway(services, {
      trust: parseTrust(services.settings.LOGICFN_TRUST_PROXY),
      showsThrownMessages: false,
      consolePage: new URL('console.html', import.meta.url),
    }),
);

export const handler = httpLambda(environment, {
  async afterwards({ sqs }) {
    // So that a new schedule or database trigger need not wait for the minute's tick.
    if (hasDeployed) await sqs.send({ tick: true });
    hasDeployed = false;
  },
});
