import { OBJECT_CLASS_TABLE } from "./object-class-table.js";

export interface ObjectClass {
  readonly oid: string;
  readonly name: string;
  readonly kind: string;
  readonly superclass?: string;
  readonly required: readonly string[];
  readonly optional: readonly string[];
}

export const OBJECT_CLASSES: readonly ObjectClass[] = OBJECT_CLASS_TABLE.trim()
  .split(/\n(?! )/)
  .map((row) => {
    const [head = [], required = [], optional = []] = row.split("|").map((part) => part.match(/\S+/g) ?? []);
    const [oid = "", name = "", kind = "", superclass] = head;
    return { oid, name, kind, superclass, required, optional };
  });

const classesByName = new Map(
  OBJECT_CLASSES.flatMap((each) => [each.name.toLowerCase(), each.oid].map((name) => [name, each])),
);

export function findObjectClass(name: string): ObjectClass | undefined {
  return classesByName.get(name.toLowerCase());
}

/** A class and all its superclasses; empty for a class that the schema doesn't know. */
export function lineage(name: string | undefined): ObjectClass[] {
  const found = name === undefined ? undefined : findObjectClass(name);
  return found ? [found, ...lineage(found.superclass)] : [];
}

const CONTAINER_CLASSES = new Map(
  Object.entries({ dc: "domain", o: "organization", ou: "organizationalUnit", c: "country", l: "locality" }),
);

/** The class of an entry that only holds others, by the type that names it. */
export function containerClass(typeKey = ""): string {
  return CONTAINER_CLASSES.get(typeKey) ?? "nsContainer";
}

/** The most specific structural class among `names`. */
export function structuralClass(names: readonly string[]): ObjectClass | undefined {
  const structural = names.map(lineage).filter(([first]) => first?.kind === "structural");
  return structural.sort((left, right) => right.length - left.length)[0]?.[0];
}
