import { readFileSync } from 'node:fs';
import { App, Stack } from 'aws-cdk-lib';
import { SecurityGroup, Vpc } from 'aws-cdk-lib/aws-ec2';
import { CfnQueue } from 'aws-cdk-lib/aws-sqs';
import { describe, expect, test, vi } from 'vitest';
import { buildApp } from '../../infra/app.ts';
import { CONTEXT_KEYS } from '../../infra/context.ts';
import { Logicfn } from '../../infra/index.ts';
import {
  arn,
  nameOf,
  ofType,
  outdir,
  prerequisites,
  resource,
  rightsOf,
  STRICT,
  spell,
  synthesize,
  type Template,
} from './synthesize.ts';

const databaseSecretArn = arn('secretsmanager', 'secret:db-AbCdEf');
const OPTIONS = {
  stackName: 'Staging',
  masterKeySecretArn: arn('secretsmanager', 'secret:key-AbCdEf'),
  auroraMinCapacity: '2',
  auroraMaxCapacity: 16,
  auroraStandby: 'true',
  executorMemoryMb: '1024',
  tenantIsolation: 'false',
  executorGrants: JSON.stringify([{ Action: 'sns:Publish', Resource: arn('sns', 'orders') }]),
  reserveConcurrency: false,
  dispatchers: '3',
  domainName: 'fn.example.com',
  certificateArn: arn('acm', 'certificate/11111111-2222-3333-4444-555555555555'),
  hostedZoneId: 'Z0123456789',
  alarmTopicArn: arn('sns', 'alarms'),
  logRetentionDays: '7',
  LOGICFN_HISTORY_DAYS: 3,
  LOGICFN_NPM_REGISTRY: 'https://npm.example.com',
};
const IN_VPC = {
  databaseSecretArn,
  vpcId: 'vpc-0123456789abcdef0',
  securityGroupIds: 'sg-0123456789abcdef0',
  gatewayConcurrency: '20',
  runtimeConcurrency: '5',
};

/** A user's app: the network in one stack, and the construct with its Aurora in another. */
function usersApp(): App {
  const app = new App({
    context: { ...STRICT, '@aws-cdk/core:defaultCrossStackReferences': 'strong' },
    outdir: outdir(),
  });
  const network = new Stack(app, 'Network');
  const vpc = new Vpc(network, 'Vpc');
  vpc.addFlowLog('Flow');
  const securityGroups = [new SecurityGroup(network, 'Group', { vpc })];
  const logicfn = new Logicfn(new Stack(app, 'Logicfn'), 'Logicfn', { vpc, securityGroups, name: 'shop' });
  expect(logicfn.connections.securityGroups).toEqual(securityGroups);
  return app;
}

/** What the CLI would have looked up. */
const LOOKED_UP = {
  [`vpc-provider:account=123456789012:filter.vpc-id=${IN_VPC.vpcId}:region=us-east-1:returnAsymmetricSubnets=true`]: {
    vpcId: IN_VPC.vpcId,
    vpcCidrBlock: '10.0.0.0/16',
    availabilityZones: [],
    subnetGroups: [
      {
        name: 'Private',
        type: 'Private',
        subnets: [
          {
            subnetId: 'subnet-0123456789abcdef0',
            cidr: '10.0.0.0/24',
            availabilityZone: 'us-east-1a',
            routeTableId: 'rtb-0123456789abcdef0',
          },
        ],
      },
    ],
  },
};
vi.stubEnv('CDK_DEFAULT_ACCOUNT', '123456789012');
vi.stubEnv('CDK_DEFAULT_REGION', 'us-east-1');

// Each of these throws unless the template passes AWS's validator and cdk-nag.
const from = (context: object): Template => synthesize(buildApp({ ...STRICT, ...context }, outdir()));
const own = from({ databaseSecretArn });
const aurora = from({});
const options = from(OPTIONS);
const inVpc = from({ ...IN_VPC, ...LOOKED_UP });
const users = synthesize(usersApp());

const CLIENTS = ['Gateway', 'Runtime', 'Dispatcher', 'Migrate'];
const lambda = (template: Template, name: string) => resource(template, `${name}Function`).Properties;
const variables = (template: Template, name: string) => lambda(template, name).Environment.Variables;
const logs = (name: string): string[] => [`logs:CreateLogStream ${name}Logs`, `logs:PutLogEvents ${name}Logs`];

test("AWS's validator and cdk-nag do fail a synth", () => {
  const app = new App({ context: STRICT, outdir: outdir() });
  new CfnQueue(new Stack(app, 'Logicfn'), 'Queue', { visibilityTimeout: 50_000 });
  expect(() => synthesize(app)).toThrow(/^(?=.*ERROR VisibilityTimeout)(?=.*AwsSolutions-SQS4)/s);
});

describe.each(Object.entries({ own, aurora, options, inVpc, users }))('the template "%s"', (_, template) => {
  test('has no circular dependency', () => {
    const names = Object.keys(template.Resources).map(nameOf);
    expect(prerequisites(template, 'GatewayFunction')).toContain('RuntimeFunctionFunctionUrl');
    expect(names.filter((name) => prerequisites(template, name).includes(name))).toEqual([]);
  });

  test('migrates before any other Lambda changes', () => {
    for (const name of ['Gateway', 'Runtime', 'Dispatcher', 'Builder', 'Executor']) {
      expect(prerequisites(template, `${name}Function`)).toContain('Schema');
    }
    expect(prerequisites(template, 'Schema')).toContain('MigrateRoleDefaultPolicy');
  });

  test("keeps users' code out of the VPC", () => {
    for (const name of ['Executor', 'Builder']) expect(lambda(template, name).VpcConfig).toBeUndefined();
    for (const name of CLIENTS) expect('VpcConfig' in lambda(template, name)).toBe(template !== own);
  });
});

describe('by default', () => {
  test('the executor is isolated, and can only write its logs', () => {
    for (const template of [own, aurora]) expect(rightsOf(template, 'Executor')).toEqual(logs('Executor'));
    expect(lambda(own, 'Executor')).toMatchObject({
      MemorySize: 512,
      TenancyConfig: { TenantIsolationMode: 'PER_TENANT' },
      LoggingConfig: { LogFormat: 'Text' },
    });
  });

  const blobs = (action: string, ...prefixes: string[]) => prefixes.map((prefix) => `s3:${action} Bucket/${prefix}/*`);
  const reads = (secret: string) => ['GetSecretValue', 'DescribeSecret'].map((it) => `secretsmanager:${it} ${secret}`);
  const migrate = [...reads(databaseSecretArn), ...reads('MasterKey')];
  const running = [
    ...migrate,
    'sqs:SendMessage WakeUps',
    's3:ListBucket Bucket',
    'lambda:InvokeFunction ExecutorFunction',
    ...blobs('GetObject', 'bundles', 'maps', 'transfers'),
  ];
  const consuming = ['ReceiveMessage', 'DeleteMessage', 'ChangeMessageVisibility', 'GetQueueAttributes', 'GetQueueUrl'];
  test.each(
    Object.entries({
      Migrate: migrate,
      Runtime: [...running, ...blobs('GetObject', 'files'), ...blobs('PutObject', 'files', 'transfers')],
      Gateway: [
        ...running,
        ...reads('ApiKey'),
        'lambda:InvokeFunction BuilderFunction',
        ...blobs('GetObject', 'files'),
        ...blobs('PutObject', 'files', 'sources', 'transfers'),
        ...blobs('DeleteObject', 'transfers'),
      ],
      Dispatcher: [
        ...running,
        ...consuming.map((action) => `sqs:${action} WakeUps`),
        ...blobs('PutObject', 'transfers'),
        ...blobs('DeleteObject', 'bundles', 'files', 'maps', 'sources', 'transfers'),
      ],
      Builder: [
        's3:ListBucket Bucket',
        ...blobs('GetObject', 'sources', 'transfers'),
        ...blobs('PutObject', 'bundles', 'maps', 'transfers'),
      ],
    }),
  )('%s has the rights that it needs and no more', (name, rights) => {
    expect(rightsOf(own, name)).toEqual([...logs(name), ...rights].sort());
  });

  test('two Lambdas are public, each with both permissions that a Function URL needs', () => {
    const permissions = ofType(own, 'AWS::Lambda::Permission').map(
      ({ Properties: it }) =>
        `${spell(it.FunctionName)} ${it.Action} ${it.FunctionUrlAuthType ?? it.InvokedViaFunctionUrl}`,
    );
    expect(permissions.sort()).toEqual(
      ['GatewayFunction', 'RuntimeFunction'].flatMap((name) => [
        `${name} lambda:InvokeFunction true`,
        `${name} lambda:InvokeFunctionUrl NONE`,
      ]),
    );
    expect(Object.keys(own.Outputs)).toEqual(['Url', 'ApiKeySecretArn', 'MasterKeySecretArn']);
  });

  test('concurrency is bounded', () => {
    expect(CLIENTS.map((name) => lambda(own, name).ReservedConcurrentExecutions)).toEqual([100, 50, 21, 1]);
    expect(ofType(own, 'AWS::Lambda::EventSourceMapping')[0]?.Properties.ScalingConfig).toEqual({
      MaximumConcurrency: 5,
    });
  });

  test('data outlives the stack', () => {
    const policies = ['Bucket', 'MasterKey', 'AuroraCluster', 'AuroraLogin'].map(
      (name) => resource(aurora, name).DeletionPolicy,
    );
    expect(policies).toEqual(['RetainExceptOnCreate', 'Retain', 'Snapshot', 'RetainExceptOnCreate']);
  });

  test("the migration waits for Aurora's instance, its firewall rule and the way out", () => {
    const types = prerequisites(aurora, 'Schema').map((name) => resource(aurora, name).Type);
    expect(types).toEqual(
      expect.arrayContaining([
        'AWS::RDS::DBInstance',
        'AWS::EC2::SecurityGroupIngress',
        'AWS::EC2::NatGateway',
        'AWS::EC2::VPCEndpoint',
      ]),
    );
  });
});

describe('options', () => {
  test('all of them are tried here, and documented', () => {
    expect(CONTEXT_KEYS.filter((key) => !(key in { ...OPTIONS, ...IN_VPC }))).toEqual([]);
    const manual = readFileSync('docs/aws.md', 'utf8');
    expect(CONTEXT_KEYS.filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
  });

  test("the executor's", () => {
    expect(lambda(options, 'Executor').MemorySize).toBe(1024);
    expect(lambda(options, 'Executor').TenancyConfig).toBeUndefined();
    expect(rightsOf(options, 'Executor')).toEqual([...logs('Executor'), `sns:Publish ${arn('sns', 'orders')}`]);
  });

  test('settings reach the Lambdas that use them', () => {
    expect(variables(options, 'Gateway')).toMatchObject({
      LOGICFN_STACK: 'Staging',
      LOGICFN_HISTORY_DAYS: '3',
      LOGICFN_TENANT_ISOLATION: 'false',
      LOGICFN_PUBLIC_URL: 'https://fn.example.com',
      LOGICFN_SECRET_KEY_ARN: OPTIONS.masterKeySecretArn,
    });
    // The gateway refuses to start with it.
    expect(variables(options, 'Gateway')).not.toHaveProperty('LOGICFN_NPM_REGISTRY');
    expect(variables(options, 'Builder').LOGICFN_NPM_REGISTRY).toBe('https://npm.example.com');
    for (const name of ['Runtime', 'Dispatcher'])
      expect(variables(options, name).LOGICFN_PUBLIC_URL).toBe('https://fn.example.com');
    expect(variables(users, 'Dispatcher').LOGICFN_STACK).toBe('shop');
  });

  test('capacity and concurrency', () => {
    expect(resource(options, 'AuroraCluster').Properties.ServerlessV2ScalingConfiguration).toEqual({
      MinCapacity: 2,
      MaxCapacity: 16,
    });
    expect(ofType(options, 'AWS::RDS::DBInstance')).toHaveLength(2);
    expect(JSON.stringify(options)).not.toContain('ReservedConcurrentExecutions');
    expect(ofType(options, 'AWS::Lambda::EventSourceMapping')[0]?.Properties.ScalingConfig).toEqual({
      MaximumConcurrency: 3,
    });
    expect(CLIENTS.map((name) => lambda(inVpc, name).ReservedConcurrentExecutions)).toEqual([20, 5, 21, 1]);
  });

  test('an existing VPC is used as it is', () => {
    expect(lambda(inVpc, 'Gateway').VpcConfig).toEqual({
      SecurityGroupIds: [IN_VPC.securityGroupIds],
      SubnetIds: ['subnet-0123456789abcdef0'],
    });
    for (const template of [inVpc, users]) expect(ofType(template, 'AWS::EC2::VPC')).toEqual([]);
  });

  test('the domain', () => {
    expect(options.Outputs.Url?.Value).toBe('https://fn.example.com');
    expect(resource(options, 'DomainA').Properties).toMatchObject({
      Name: 'fn.example.com.',
      HostedZoneId: 'Z0123456789',
    });
    expect(resource(options, 'Domain').Properties.DistributionConfig.Origins[0].ConnectionAttempts).toBe(1);
  });

  test('alarms and logs', () => {
    const alarms = ofType(options, 'AWS::CloudWatch::Alarm').map(({ Properties }) => Properties.AlarmActions);
    expect(alarms).toEqual(Array(5).fill([OPTIONS.alarmTopicArn]));
    expect(resource(options, 'AlarmsFailedRuns').Properties.Dimensions).toEqual([{ Name: 'Stack', Value: 'Staging' }]);
    const retentions = ofType(options, 'AWS::Logs::LogGroup').map(({ Properties }) => Properties.RetentionInDays);
    expect(retentions).toEqual(Array(6).fill(7));
  });
});
