import {
  GraphQLEnumType,
  GraphQLInputObjectType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLScalarType,
  GraphQLSchema,
  specifiedScalarTypes,
} from 'graphql';
import { definitionOf, type FieldEntry, type TypeDefinition } from './type-definition.ts';

/**
 * Builds each type when a query first needs it. graphql-js would build them all at once, and a workspace at its limits
 * has about 150,000 fields in GraphQL.
 */
export class LazySchema extends GraphQLSchema {
  readonly definitions: ReadonlyMap<string, TypeDefinition>;
  builtFields = 0;
  private readonly built: Map<string, GraphQLNamedType>;

  constructor(definitions: ReadonlyMap<string, TypeDefinition>) {
    super({ assumeValid: true });
    this.definitions = definitions;
    const builtIn = [...specifiedScalarTypes, ...Object.values(super.getTypeMap())];
    this.built = new Map(builtIn.map((type) => [type.name, type]));
  }

  override getQueryType(): GraphQLObjectType {
    return this.getType('Query') as GraphQLObjectType;
  }

  override getMutationType(): GraphQLObjectType | undefined {
    return this.getType('Mutation') as GraphQLObjectType | undefined;
  }

  override getType(name: string): GraphQLNamedType | undefined {
    let type = this.built.get(name);
    const definition = type ? undefined : this.definitions.get(name);
    if (definition) {
      type = this.build(name, definition);
      this.built.set(name, type);
    }
    return type;
  }

  override getTypeMap(): Record<string, GraphQLNamedType> {
    const names = new Set([...this.definitions.keys(), ...this.built.keys()]);
    return Object.fromEntries([...names].map((name) => [name, this.getType(name) as GraphQLNamedType]));
  }

  private build(name: string, definition: TypeDefinition): GraphQLNamedType {
    // The engine checks the values of scalars, and gives them as they are shown.
    if (definition.kind === 'scalar') return new GraphQLScalarType({ name });
    if (definition.kind === 'enum') {
      const values = () => Object.fromEntries([...definition.values].map((value) => [value, {}]));
      return new GraphQLEnumType({ name, values });
    }
    const fields = () => this.fieldsOf(definition.fields());
    return definition.kind === 'type'
      ? new GraphQLObjectType({ name, fields })
      : new GraphQLInputObjectType({ name, fields });
  }

  private fieldsOf(entries: FieldEntry[]): Record<string, { type: never }> {
    this.builtFields += entries.length;
    return Object.fromEntries(
      entries.map(([name, field]) => {
        const { type, args, shape } = definitionOf(field);
        const extensions = shape && { shape: this.typeOf(shape) };
        return [name, { type: this.typeOf(type), args: args && this.fieldsOf(Object.entries(args)), extensions }];
      }),
    );
  }

  /** The definitions say whether a type is for input or output, so the result fits both. */
  private typeOf(text: string): never {
    if (text.endsWith('!')) return new GraphQLNonNull(this.typeOf(text.slice(0, -1))) as never;
    return (text.startsWith('[') ? new GraphQLList(this.typeOf(text.slice(1, -1))) : this.getType(text)) as never;
  }
}
