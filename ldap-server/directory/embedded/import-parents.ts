/** Finds the suffixes of what was imported, and supplies the entries that are missing above it. */
import { randomUUID } from "node:crypto";
import { Dn, parentKey } from "../../../protocol/dn.js";
import { attribute, textOf } from "../../../protocol/entry.js";
import { containerClass } from "../../../protocol/schema/object-classes.js";
import { Draft } from "./draft.js";
import { PLACEHOLDER_AUTHOR } from "./seed.js";
import type { Store } from "./store.js";
import { asEntry } from "./stored-entry.js";

/** Where in which file an entry stands. */
export interface Place {
  readonly file: string;
  readonly line: number;
}

export class ImportError extends Error {
  constructor({ file, line }: Place, problem: string) {
    super(`${file}, line ${line}: ${problem}`);
  }
}

const MAX_SUFFIXES = 100;

export class Parents {
  /** For each parent that hasn't come yet, its first child. */
  private readonly awaited = new Map<string, { dn: Dn; place: Place }>();

  /** Without `suffixes`, the folder is new and takes its suffixes from the files. */
  constructor(
    private readonly store: Store,
    private readonly suffixes: readonly Dn[] | undefined,
  ) {}

  note(dn: Dn, place: Place): void {
    this.awaited.delete(dn.key);
    const parent = parentKey(dn.key);
    if (this.awaited.has(parent) || this.store.idOf(parent) !== undefined) return;
    if (!this.suffixes?.some((suffix) => suffix.equals(dn))) this.awaited.set(parent, { dn, place });
  }

  /** The suffixes are in the files' order, as the first is the one that holds the state. */
  settle(now: string): { suffixes: Dn[]; supplied: Dn[] } {
    const suffixes = [...(this.suffixes ?? this.findSuffixes())];
    const supplied: Dn[] = [];
    for (const { dn, place } of this.awaited.values()) {
      const suffix = suffixes.find((each) => dn.isWithin(each));
      if (!suffix)
        throw new ImportError(place, `${dn.text} is outside the directory; the suffix is ${suffixes.join(", ")}`);
      for (let parent = dn.parent; parent.isWithin(suffix) && !this.store.get(parent); parent = parent.parent) {
        this.supply(parent, now);
        supplied.push(parent);
      }
    }
    return { suffixes, supplied };
  }

  private findSuffixes(): Dn[] {
    const found: { suffix: Dn; id: number }[] = [];
    for (const { dn, place } of this.awaited.values()) {
      for (const id of this.store.below(dn.parent, true)) {
        const top = this.store.byId(id);
        if (!top?.dn.parent.equals(dn.parent) || this.hasAncestor(top.dn)) continue;
        const suffix = suffixAbove(top.dn, textOf(asEntry(top), "uid") !== undefined);
        if (suffix.rdns.length === 0 || found.length > MAX_SUFFIXES) {
          throw new ImportError(
            place,
            `the parent of ${dn.text} is missing; add it, or run "fernbind init --suffix" first`,
          );
        }
        if (!found.some((other) => other.suffix.equals(suffix))) found.push({ suffix, id });
      }
    }
    const suffixes = found.sort((left, right) => left.id - right.id).map(({ suffix }) => suffix);
    return suffixes.filter((suffix) => !suffixes.some((other) => other !== suffix && suffix.isWithin(other)));
  }

  private hasAncestor(dn: Dn): boolean {
    for (let key = parentKey(dn.key); key !== ""; key = parentKey(key))
      if (this.store.idOf(key) !== undefined) return true;
    return false;
  }

  private supply(dn: Dn, now: string): void {
    const draft = new Draft([attribute("objectClass", "top", containerClass(dn.rdn[0]?.type.key))]);
    draft.addNamingValues(dn.rdn);
    const kept = {
      entryUUID: randomUUID(),
      createTimestamp: now,
      modifyTimestamp: now,
      modifiersName: PLACEHOLDER_AUTHOR,
    };
    for (const [name, value] of Object.entries(kept)) draft.setText(name, value);
    this.store.insert(dn, draft.attributes);
  }
}

/** The nearest domain or organisation. Without either, the entry itself, unless it is a user. */
function suffixAbove(top: Dn, isUser: boolean): Dn {
  for (let dn = top; dn.rdns.length > 0; dn = dn.parent) if (/^(dc|o)$/.test(dn.rdn[0]?.type.key ?? "")) return dn;
  return isUser ? top.parent : top;
}
