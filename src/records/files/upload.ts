// An upload has three steps: createFileUpload, a PUT to the URL that it gives, and completeFileUpload.

import { trackBlobs } from '../../apps/blobs.ts';
import { Refusal } from '../../errors.ts';
import type { Settings } from '../../settings.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import type { ActiveObject, Model } from '../model/model.ts';
import type { Field } from '../model/types.ts';
import type { RecordsRequest, Session } from '../session.ts';
import { type FileDependencies, fileKey, findFile, type StoredFile, storeContent } from './store.ts';
import { type FileAddress, fileUrl, LIFETIME_SECONDS, signedUrl } from './urls.ts';

export interface UploadDependencies extends FileDependencies {
  settings: Pick<Settings, 'LOGICFN_MAX_FILE_BYTES'>;
  uploadUrl?(key: string, bytes: number): Promise<string>;
}

export interface NewUpload {
  filename: string;
  size: number;
  fileFolder: string;
  fieldMetadataId?: string | null;
  fieldMetadataUniversalIdentifier?: string | null;
}

export interface UploadTarget {
  fileId: string;
  uploadUrl: string;
  contentType: string;
  expiresAt: string;
}

export interface UploadedFile {
  id: string;
  path: string;
  size: number;
  createdAt: string;
  url: string;
}

const MAX_NAME_LENGTH = 255;
const COMPLETE_WITHIN_MS = 30 * 60 * 1000;

/** A presigned PUT can be repeated until it expires, so it must not lead to the key from which the file is read. */
const stagingKey = (file: FileAddress): string => `${fileKey(file)}.upload`;

function fieldIn(model: Model, id: string): { object: ActiveObject; field: Field } | undefined {
  for (const object of model.objects.values()) {
    const field = object.fields.find((one) => one.id === id || one.universalIdentifier === id);
    if (field) return { object, field };
  }
  return undefined;
}

async function checkField(session: Session, id: string): Promise<void> {
  if (!fieldIn(session.model, id)) await session.refresh();
  if (!fieldIn(session.model, id)) {
    const { STANDARD } = await import('../model/standard.ts');
    if (STANDARD.fields.some((field) => field.universalIdentifier === id)) await session.addStandardObjects();
  }
  const found = fieldIn(session.model, id);
  if (!found) throw badInput(`The workspace has no active field with the identifier ${shown(id)}.`);
  const { object, field } = found;
  const name = `${object.nameSingular}.${field.name}`;
  if (!session.rights.allows('update', object) || !session.rights.allowsField('update', object, field))
    throw forbidden(`it may not update ${name}.`);
  if (field.type !== 'FILES')
    throw badInput(`Files can be uploaded only for a FILES field, and ${name} is ${field.type}.`);
}

function checkFile({ filename, size, fileFolder }: NewUpload, maxBytes: number): void {
  if (fileFolder !== 'FilesField')
    throw badInput(`logicfn has only the fileFolder FilesField, not ${shown(fileFolder)}.`);
  if (filename === '' || filename.length > MAX_NAME_LENGTH || /[\p{Cc}\p{Cs}]/u.test(filename)) {
    throw badInput(
      `A filename must have 1 to ${MAX_NAME_LENGTH} characters and no control characters, unlike ${shown(filename)}.`,
    );
  }
  if (!Number.isInteger(size) || size < 0) throw badInput(`The size must be a whole number of bytes, not ${size}.`);
  if (size > maxBytes)
    throw badInput(`The file has ${size} bytes, and the limit is ${maxBytes} (LOGICFN_MAX_FILE_BYTES).`);
}

export async function createFileUpload(
  { database: { db }, masterKey, settings, uploadUrl }: UploadDependencies,
  { session, baseUrl, listenerUrl }: RecordsRequest,
  input: NewUpload,
): Promise<UploadTarget> {
  checkFile(input, settings.LOGICFN_MAX_FILE_BYTES);
  const fieldId = input.fieldMetadataId ?? input.fieldMetadataUniversalIdentifier;
  if (!fieldId) throw badInput('Name the FILES field by fieldMetadataId or fieldMetadataUniversalIdentifier.');
  await checkField(session, fieldId);

  const file = await db
    .insertInto('recordFiles')
    .values({ workspaceId: session.view.workspace.id, name: input.filename, size: input.size })
    .returning(['id', 'workspaceId'])
    .executeTakeFirstOrThrow();
  if (uploadUrl) await trackBlobs(db, [stagingKey(file)], COMPLETE_WITHIN_MS);
  return {
    fileId: file.id,
    expiresAt: new Date(Date.now() + LIFETIME_SECONDS.upload * 1000).toISOString(),
    uploadUrl: uploadUrl
      ? await uploadUrl(stagingKey(file), input.size)
      : signedUrl(masterKey, listenerUrl ?? baseUrl, 'upload', file),
    contentType: 'application/octet-stream',
  };
}

async function takeStagedContent(deps: UploadDependencies, file: StoredFile): Promise<void> {
  const bytes = deps.uploadUrl && (await deps.blobs.get(stagingKey(file)));
  if (!bytes) throw badInput(`The file ${file.id} has no content yet. PUT it to the upload's URL first.`);
  try {
    await storeContent(deps, file, bytes);
  } catch (error) {
    throw error instanceof Refusal ? badInput(error.message) : error;
  }
}

export async function completeFileUpload(
  deps: UploadDependencies,
  { session, baseUrl }: RecordsRequest,
  { fileId }: { fileId: string },
): Promise<UploadedFile> {
  const { db } = deps.database;
  const { workspace } = session.view;
  const file = await findFile(db, { workspaceId: workspace.id, id: fileId });
  // Without a time limit, this would give out new links to a file whose record the caller may no longer read.
  if (!file || Date.now() - file.createdAt.getTime() > COMPLETE_WITHIN_MS) {
    throw new RecordError(
      'NOT_FOUND',
      `The workspace has no upload ${shown(fileId)} that was created in the last ${COMPLETE_WITHIN_MS / 60_000} minutes.`,
    );
  }
  if (file.state === 'pending') await takeStagedContent(deps, file);
  await db.updateTable('recordFiles').set({ state: 'complete' }).where('id', '=', file.id).execute();
  return {
    id: file.id,
    path: fileKey(file),
    size: file.size,
    createdAt: file.createdAt.toISOString(),
    url: fileUrl(deps.masterKey, baseUrl, workspace, file.id),
  };
}
