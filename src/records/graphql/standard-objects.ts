// Twenty's standard objects are created when a document first asks for them.

import { type DocumentNode, type FieldNode, Kind, type SelectionSetNode } from 'graphql';
import { offerStandardObjects } from '../metadata/offer-standard-objects.ts';
import { STANDARD } from '../model/standard.ts';
import type { Session } from '../session.ts';
import { mutationNamesOf, OBJECT_SUFFIXES, queryNamesOf, typeNameOf } from './names.ts';

/** From the name of a root field or a type to its object's singular name. */
const OWNERS = new Map(
  STANDARD.objects.flatMap((object) =>
    [
      ...queryNamesOf(object),
      ...mutationNamesOf(object),
      ...OBJECT_SUFFIXES.map((suffix) => typeNameOf(object) + suffix),
    ].map((name) => [name, object.nameSingular]),
  ),
);

const fieldsIn = ({ selections }: SelectionSetNode): FieldNode[] =>
  selections.flatMap((node) => {
    if (node.kind === Kind.FRAGMENT_SPREAD) return [];
    return node.kind === Kind.FIELD ? [node] : fieldsIn(node.selectionSet);
  });

const rootFieldsOf = ({ definitions }: DocumentNode): FieldNode[] =>
  definitions.flatMap((definition) => {
    const isRoot =
      definition.kind === Kind.OPERATION_DEFINITION ||
      (definition.kind === Kind.FRAGMENT_DEFINITION && /^(Query|Mutation)$/.test(definition.typeCondition.name.value));
    return isRoot ? fieldsIn(definition.selectionSet) : [];
  });

export async function addWantedStandardObjects(session: Session, document: DocumentNode): Promise<void> {
  const { model, caller } = session;
  if (model.stored.hasStandardObjects) return;
  const isMissing = (name: string): boolean => {
    const owner = OWNERS.get(name);
    return owner !== undefined && !model.objects.has(owner);
  };
  const fields = rootFieldsOf(document);
  if (model.objects.size === 0 || fields.some(({ name }) => isMissing(name.value))) {
    await session.addStandardObjects();
    return;
  }
  // An app's CoreApiClient looks root fields up by `__type`, and refuses one that it does not find without sending it.
  const isLookingUp = fields.some(
    ({ name, arguments: [argument] = [] }) =>
      name.value === '__type' &&
      (caller.kind === 'app' || (argument?.value.kind === Kind.STRING && isMissing(argument.value.value))),
  );
  if (isLookingUp) await offerStandardObjects(session);
}
