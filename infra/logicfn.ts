import { CustomResource, Duration, FileSystem, Fn, Size, Stack } from 'aws-cdk-lib';
import { Connections, type IConnectable } from 'aws-cdk-lib/aws-ec2';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import {
  Architecture,
  type FunctionOptions,
  type FunctionUrl,
  FunctionUrlAuthType,
  type Function as LambdaFunction,
  RecursiveLoop,
  TenancyConfig,
} from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { createAlarms } from './alarms.ts';
import { Aurora } from './aurora.ts';
import { createDomain } from './domain.ts';
import { assetPath, createFunction, type FunctionName, invoking } from './functions.ts';
import { createNetwork, type Network } from './network.ts';
import { checkProps, DEFAULTS, type LogicfnProps } from './props.ts';
import { createBucket, createKey, grantBlobs } from './storage.ts';
import { createQueues, DISPATCHER_TIMEOUT, MAX_TICKS_AT_ONCE, wakeDispatcher } from './waking.ts';

/** Node's runtimes hold Amazon's CAs, RDS's among them, but do not load them. */
const AMAZON_CAS = { NODE_EXTRA_CA_CERTS: '/var/runtime/ca-cert.pem' };
const LONGEST = Duration.minutes(15);

/** The gateway and the runtime API authenticate their callers themselves. */
const publish = (fn: LambdaFunction): FunctionUrl => fn.addFunctionUrl({ authType: FunctionUrlAuthType.NONE });
/** Lambda's ends in a slash. */
const originOf = ({ url }: FunctionUrl): string => `https://${Fn.parseDomainName(url)}`;

/** All of logicfn: deploy apps to `url` with the key in `apiKeySecret`. */
export class Logicfn extends Construct implements IConnectable {
  /** The custom domain's address, or else `functionUrl`. */
  readonly url: string;
  /** The gateway's own address, which waits 15 minutes for an answer where a custom domain waits one. */
  readonly functionUrl: string;
  /** The host name that a custom domain must point at. */
  readonly domainTarget?: string;
  /** Holds the operator key. */
  readonly apiKeySecret: ISecret;
  /** Holds the master key, and during a rotation the previous one on a second line. */
  readonly masterKeySecret: ISecret;

  readonly #props: LogicfnProps;
  readonly #network?: Network;
  readonly #databaseSecret: ISecret;
  readonly #aurora?: Aurora;

  constructor(scope: Construct, id: string, props: LogicfnProps = {}) {
    super(scope, id);
    checkProps(props);
    this.#props = props;
    const { concurrency = {}, domain, name = Stack.of(this).stackName } = props;
    const { LOGICFN_NPM_REGISTRY: registry, ...settings } = props.settings ?? {};
    const dispatchers = concurrency.dispatchers ?? DEFAULTS.concurrency.dispatchers;
    const reserve = (count: number): number | undefined => (concurrency.reserve === false ? undefined : count);

    if (props.databaseSecret) {
      this.#network = props.vpc && createNetwork(this, props);
      this.#databaseSecret = props.databaseSecret;
    } else {
      this.#network = createNetwork(this, props);
      this.#aurora = new Aurora(this, 'Aurora', this.#network, props.aurora);
      this.#databaseSecret = this.#aurora.secret;
    }
    this.masterKeySecret =
      props.masterKeySecret ??
      createKey(this, 'MasterKey', "logicfn's master key", 'Stored secrets are encrypted with it.');
    this.apiKeySecret = createKey(this, 'ApiKey', "logicfn's operator key", 'People and their CI keep copies of it.');
    const bucket = createBucket(this);
    const { wakeUps, deadLetters } = createQueues(this);

    const executor = this.#createExecutor();
    const builder = this.#createBuilder(bucket, registry);

    const serving = {
      ...settings,
      LOGICFN_WAKE_QUEUE_URL: wakeUps.queueUrl,
      LOGICFN_STACK: name,
      LOGICFN_BUCKET: bucket.bucketName,
      LOGICFN_EXECUTOR_FUNCTION: executor.functionName,
      LOGICFN_TENANT_ISOLATION: String(props.executor?.tenantIsolation ?? true),
      ...(domain && { LOGICFN_PUBLIC_URL: `https://${domain.name}` }),
    };
    const runtime = this.#createDatabaseClient('Runtime', {
      memorySize: 512,
      // A call on records waits for its `pre` query hooks, which are functions with timeouts of their own.
      timeout: LONGEST,
      reservedConcurrentExecutions: reserve(concurrency.runtime ?? DEFAULTS.concurrency.runtime),
      // A hook that it runs calls it in turn, and its wake-ups lead to runs that do. logicfn stops loops itself.
      recursiveLoop: RecursiveLoop.ALLOW,
      environment: serving,
    });
    grantBlobs(runtime, bucket, {
      GetObject: ['bundles', 'files', 'maps', 'transfers'],
      PutObject: ['files', 'transfers'],
    });

    const running = { ...serving, LOGICFN_RUNTIME_URL: originOf(publish(runtime)) };
    const gateway = this.#createDatabaseClient('Gateway', {
      memorySize: 1024,
      timeout: LONGEST,
      reservedConcurrentExecutions: reserve(concurrency.gateway ?? DEFAULTS.concurrency.gateway),
      environment: {
        ...running,
        LOGICFN_API_KEY_ARN: this.apiKeySecret.secretArn,
        LOGICFN_BUILDER_FUNCTION: builder.functionName,
      },
    });
    this.apiKeySecret.grantRead(gateway);
    gateway.addToRolePolicy(invoking(builder));
    grantBlobs(gateway, bucket, {
      GetObject: ['bundles', 'files', 'maps', 'transfers'],
      PutObject: ['files', 'sources', 'transfers'],
      DeleteObject: ['transfers'],
    });
    const gatewayUrl = publish(gateway);

    const dispatcher = this.#createDatabaseClient('Dispatcher', {
      memorySize: 1024,
      timeout: DISPATCHER_TIMEOUT,
      // Room for both sources, so that neither is throttled by the other.
      reservedConcurrentExecutions: reserve(dispatchers + MAX_TICKS_AT_ONCE),
      // It sends wake-ups to its own queue, and Lambda would cut that chain at about 16.
      recursiveLoop: RecursiveLoop.ALLOW,
      environment: { ...running, LOGICFN_GATEWAY_URL: originOf(gatewayUrl) },
    });
    grantBlobs(dispatcher, bucket, {
      GetObject: ['bundles', 'maps', 'transfers'],
      PutObject: ['transfers'],
      DeleteObject: ['bundles', 'files', 'maps', 'sources', 'transfers'],
    });
    wakeDispatcher(this, dispatcher, wakeUps, dispatchers);

    const schema = this.#createSchema(reserve(1));
    for (const fn of [gateway, runtime, dispatcher]) {
      fn.addToRolePolicy(invoking(executor));
      fn.addToRolePolicy(new PolicyStatement({ actions: ['sqs:SendMessage'], resources: [wakeUps.queueArn] }));
      fn.node.addDependency(schema);
    }
    // An upgrade whose migration fails then leaves every Lambda on the old release.
    for (const fn of [executor, builder]) fn.node.addDependency(schema);

    const functions = { gateway, runtime, dispatcher, executor, builder };
    createAlarms(this, { name, functions, deadLetters, topic: props.alarmTopic });

    this.functionUrl = originOf(gatewayUrl);
    this.url = domain ? `https://${domain.name}` : this.functionUrl;
    this.domainTarget = domain && createDomain(this, gatewayUrl, domain).distributionDomainName;
  }

  /** Of the Lambdas that talk to Postgres: `database.connections.allowDefaultPortFrom(logicfn)` lets them in. */
  get connections(): Connections {
    if (!this.#network) throw new Error('logicfn has no security group, since it is in no VPC. Give it a vpc.');
    return new Connections({ securityGroups: this.#network.securityGroups });
  }

  #createFunction(name: FunctionName, options: FunctionOptions): LambdaFunction {
    return createFunction(this, name, this.#props.logRetention ?? DEFAULTS.logRetention, options);
  }

  /** It runs users' code, so it stays outside the VPC and its role holds nothing of the stack's. */
  #createExecutor(): LambdaFunction {
    const { memoryMb = DEFAULTS.executorMemoryMb, tenantIsolation = true, grants } = this.#props.executor ?? {};
    return this.#createFunction('Executor', {
      memorySize: memoryMb,
      timeout: LONGEST,
      tenancyConfig: tenantIsolation ? TenancyConfig.PER_TENANT : undefined,
      // Its invocations belong to the dispatcher's chain.
      recursiveLoop: RecursiveLoop.ALLOW,
      environment: { ...AMAZON_CAS, ...(grants?.length && { LOGICFN_SHARE_ROLE: 'true' }) },
      initialPolicy: grants,
    });
  }

  #createBuilder(bucket: IBucket, registry: string | undefined): LambdaFunction {
    const builder = this.#createFunction('Builder', {
      // That of the esbuild binary in its asset. The other assets are plain JavaScript, and ARM costs less.
      architecture: Architecture.X86_64,
      memorySize: 2048,
      ephemeralStorageSize: Size.gibibytes(4),
      // The gateway needs the rest of its own time to load and activate what was built.
      timeout: Duration.minutes(10),
      environment: { LOGICFN_BUCKET: bucket.bucketName, ...(registry && { LOGICFN_NPM_REGISTRY: registry }) },
    });
    grantBlobs(builder, bucket, { GetObject: ['sources', 'transfers'], PutObject: ['bundles', 'maps', 'transfers'] });
    return builder;
  }

  #createDatabaseClient(name: FunctionName, options: FunctionOptions): LambdaFunction {
    const fn = this.#createFunction(name, {
      ...options,
      ...this.#network,
      environment: {
        ...options.environment,
        ...AMAZON_CAS,
        LOGICFN_DATABASE_SECRET_ARN: this.#databaseSecret.secretArn,
        LOGICFN_SECRET_KEY_ARN: this.masterKeySecret.secretArn,
      },
    });
    this.#databaseSecret.grantRead(fn);
    this.masterKeySecret.grantRead(fn);
    return fn;
  }

  #createSchema(reservedConcurrentExecutions: number | undefined): CustomResource {
    const migrate = this.#createDatabaseClient('Migrate', {
      memorySize: 512,
      timeout: LONGEST,
      // An account that may reserve nothing then fails here, before the database is touched.
      reservedConcurrentExecutions,
    });
    const schema = new CustomResource(this, 'Schema', {
      resourceType: 'Custom::LogicfnSchema',
      serviceToken: migrate.functionArn,
      // A handler that cannot reach CloudFormation would otherwise hold the deploy for an hour.
      serviceTimeout: LONGEST.plus(Duration.minutes(1)),
      // A change to any runs the migrations.
      properties: {
        Asset: FileSystem.fingerprint(assetPath('Migrate')),
        Database: this.#databaseSecret.secretArn,
        MasterKey: this.masterKeySecret.secretArn,
      },
    });
    if (this.#aurora) schema.node.addDependency(this.#aurora);
    // The handler answers through the NAT gateway and S3's endpoint, on deletion too.
    if (this.#network && !this.#props.vpc) schema.node.addDependency(this.#network.vpc);
    return schema;
  }
}
