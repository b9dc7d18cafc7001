import { createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { CompactEncrypt, compactDecrypt } from 'jose';
import { sql } from 'kysely';
import type { Db } from '../db/database.ts';
import { Refusal } from '../errors.ts';

/** A key for each purpose, all derived from one secret. */
export interface Key {
  /** Names the key in ciphertexts and tokens, and reveals nothing of it. */
  id: string;
  encryption: Uint8Array;
  /** Node 24 takes eight times as long to sign with a key that is given as bytes. */
  signing: KeyObject;
}

/** During a rotation a server holds two keys. The database says which of them is in use. */
export interface MasterKey {
  /** The newest first. */
  held: [Key, ...Key[]];
  /** The database's own, when it was last asked. */
  active: Key;
  /** Reads the secrets again, where they can change under a running process. */
  reload?(): Promise<void>;
}

export function deriveKey(secret: string): Key {
  const derive = (purpose: string, bytes: number): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, 'logicfn', purpose, bytes));
  return {
    id: derive('id', 8).toString('hex'),
    encryption: derive('encryption', 32),
    signing: createSecretKey(derive('signing', 32)),
  };
}

export function deriveMasterKey(secret: string, previous?: string): MasterKey {
  const newest = deriveKey(secret);
  return { held: previous === undefined ? [newest] : [newest, deriveKey(previous)], active: newest };
}

export const heldKey = (master: MasterKey, id: string | undefined): Key | undefined =>
  master.held.find((key) => key.id === id);

const wrongKey = (): Refusal =>
  new Refusal(
    'WRONG_MASTER_KEY',
    'This database belongs to another master key. Set LOGICFN_SECRET_KEY to that key, or LOGICFN_SECRET_KEY_PREVIOUS ' +
      'if you are rotating it. A generated key is in the file secret.key of the first data folder, or in a secret of the first stack.',
  );

async function keyNamed(master: MasterKey, id: string | undefined): Promise<Key> {
  if (!heldKey(master, id)) await master.reload?.();
  const key = heldKey(master, id);
  if (!key) throw wrongKey();
  return key;
}

/** Asks the database which key is in use. With `hold`, it stays so until the transaction ends. */
export async function activeKey(db: Db, master: MasterKey, hold = false): Promise<Key> {
  const query = db.selectFrom('masterKeys').select('id');
  master.active = await keyNamed(master, (await (hold ? query.forShare() : query).executeTakeFirst())?.id);
  return master.active;
}

/** The result is a compact JWE, whose header names its algorithm and key. */
export function encryptWith(key: Key, text: string): Promise<string> {
  return new CompactEncrypt(Buffer.from(text))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', kid: key.id })
    .encrypt(key.encryption);
}

/** For values that `trx` stores. Call it before changing any of them: a rotation takes its locks in that order. */
export async function encrypterFor(trx: Db, master: MasterKey): Promise<(text: string) => Promise<string>> {
  const key = await activeKey(trx, master, true);
  return (text) => encryptWith(key, text);
}

export async function decrypt(master: MasterKey, ciphertext: string): Promise<string> {
  const { plaintext } = await compactDecrypt(ciphertext, async ({ kid }) => (await keyNamed(master, kid)).encryption);
  return Buffer.from(plaintext).toString();
}

/** Throws if the database has a key of its own that is not held. It writes nothing, so it can precede migrations. */
export async function checkMasterKey(db: Db, master: MasterKey): Promise<void> {
  const { rows } = await sql<{
    found: boolean;
  }>`select to_regclass('logicfn.master_keys') is not null as found`.execute(db);
  if (rows[0]?.found && (await db.selectFrom('masterKeys').select('id').executeTakeFirst()))
    await activeKey(db, master);
}

/** The first key that a database meets becomes its own. */
export async function claimDatabase(db: Db, master: MasterKey): Promise<void> {
  await db.transaction().execute(async (trx) => {
    await sql`lock table logicfn.master_keys in exclusive mode`.execute(trx);
    await sql`insert into logicfn.master_keys select ${master.held[0].id} where not exists (select from logicfn.master_keys)`.execute(
      trx,
    );
    await activeKey(trx, master);
  });
}
