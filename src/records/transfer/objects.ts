import { badInput } from '../errors.ts';
import { type ActiveObject, objectNamed } from '../model/model.ts';
import type { RecordObject } from '../model/types.ts';
import type { Session } from '../session.ts';

const hasName = (name: string) => (object: Pick<RecordObject, 'nameSingular' | 'namePlural'>) =>
  object.nameSingular === name || object.namePlural === name;

/** By its singular or plural name. A standard object's name creates the standard objects. */
export async function findObject(session: Session, name: string): Promise<ActiveObject> {
  const find = (): ActiveObject | undefined => session.model.objects.get(name) ?? session.model.byPluralName.get(name);
  if (!find()) await session.refresh();
  if (!find()) {
    const { STANDARD } = await import('../model/standard.ts');
    if (STANDARD.objects.some(hasName(name))) await session.addStandardObjects();
  }
  const object = find();
  if (object) return object;
  if (session.model.stored.objects.some(hasName(name)))
    throw badInput(
      `The object "${name}" is inactive. Its records are kept, and come back when an app declares it again.`,
    );
  return objectNamed(session.model, name);
}
