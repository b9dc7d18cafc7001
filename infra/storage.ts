import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { BlockPublicAccess, Bucket, BucketEncryption, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';

export function createBucket(scope: Construct): Bucket {
  const bucket = new Bucket(scope, 'Bucket', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    lifecycleRules: [{ prefix: 'transfers/', expiration: Duration.days(1) }],
    // After a first deploy that fails, it is empty.
    removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  });
  acknowledge(bucket, { S1: "Only the stack's Lambdas use the bucket, and access logs would need a second one." });
  return bucket;
}

/** Changing how a key is generated replaces its value, and a new master key cannot read what the old one encrypted. */
export function createKey(scope: Construct, id: string, description: string, whyNotRotated: string): Secret {
  const key = new Secret(scope, id, {
    description,
    generateSecretString: { passwordLength: 64, excludePunctuation: true },
    // Even a first deploy that fails may have tied the user's database to the master key.
    removalPolicy: RemovalPolicy.RETAIN,
  });
  acknowledge(key, { SMG4: whyNotRotated });
  return key;
}

type Prefix = 'bundles' | 'files' | 'maps' | 'sources' | 'transfers';
type Access = Partial<Record<'GetObject' | 'PutObject' | 'DeleteObject', Prefix[]>>;

export function grantBlobs(fn: IFunction, bucket: IBucket, access: Access): void {
  // Without it a missing key is a 403. A GET carries no prefix, so a condition on one would never match.
  fn.addToRolePolicy(new PolicyStatement({ actions: ['s3:ListBucket'], resources: [bucket.bucketArn] }));
  for (const [action, prefixes] of Object.entries(access)) {
    const resources = prefixes.map((prefix) => bucket.arnForObjects(`${prefix}/*`));
    fn.addToRolePolicy(new PolicyStatement({ actions: [`s3:${action}`], resources }));
  }
  if (fn.role) acknowledge(fn.role, { IAM5: 'Blobs are named by hash or at random, so each action gets a prefix.' });
}
