import { createS3BlobStore, createS3Client } from '../../../builder/s3-blob-store.ts';
import type { Settings } from '../../settings.ts';
import type { Ports } from '../services.ts';
import { createLambdaClient } from './invoke.ts';
import { createLambdaBuilder } from './lambda-builder.ts';
import { createLambdaExecutor } from './lambda-executor.ts';

/** S3, and whichever Lambdas the settings name. */
export function awsPorts(bucket: string, settings: Settings): Pick<Ports, 'blobs'> & Partial<Ports> {
  const blobs = createS3BlobStore({ client: createS3Client(), bucket });
  const { LOGICFN_BUILDER_FUNCTION: builderName, LOGICFN_EXECUTOR_FUNCTION: executorName } = settings;
  const client = createLambdaClient();
  return {
    blobs,
    uploadUrl: blobs.uploadUrl,
    downloadUrl: blobs.downloadUrl,
    builder: builderName === undefined ? undefined : createLambdaBuilder({ client, functionName: builderName, blobs }),
    executor:
      executorName === undefined
        ? undefined
        : createLambdaExecutor({
            client,
            functionName: executorName,
            tenantIsolation: settings.LOGICFN_TENANT_ISOLATION,
            ...blobs,
          }),
  };
}
