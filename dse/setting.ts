import type { ValueType } from "./value-types.js";

interface Declaration {
  /** The attribute of cn=config. */
  readonly name: string;
  readonly help: string;
  /** The flag of `fernbind serve`, without its dashes. `ldap-port` is also FERNBIND_LDAP_PORT. */
  readonly flag?: string;
  /** `masked`: the root DN can read it, but no tool prints it unasked. `hidden`: nobody can read it back. */
  readonly secret?: "masked" | "hidden";
  /** Read once, at start. */
  readonly needsRestart?: boolean;
  /**
   * Values that new data folders get. The default stays as it is, so that old folders do not change. `reason` says what
   * is worse without these values.
   */
  readonly forNewFolders?: { readonly values: readonly string[]; readonly reason: string };
}

export interface Setting<Value = unknown> extends Declaration {
  readonly allowed: string;
  readonly multiple: boolean;
  /** As it would be written in the file. */
  readonly defaults: readonly string[];
  /** The value of the written texts, or of the defaults if there are none. */
  read(texts: readonly string[]): Value;
}

/** A value that its setting doesn't allow. The message doesn't quote it, as it may be a key. */
export class SettingError extends Error {
  constructor(
    readonly setting: string,
    readonly problem: string,
    /** Which of the setting's values. */
    readonly index = 0,
  ) {
    super(`${setting} ${problem}`);
  }
}

export function many<Value>(type: ValueType<Value>, defaults: string[], declaration: Declaration): Setting<Value[]> {
  const parse = (text: string, index: number): Value => {
    const value = type.parse(text);
    if (value === undefined) throw new SettingError(declaration.name, `must be ${type.allowed}`, index);
    return value;
  };
  const read = (texts: readonly string[]): Value[] => (texts.length > 0 ? texts : defaults).map(parse);
  return { ...declaration, allowed: type.allowed, multiple: true, defaults, read };
}

export function one<Value>(type: ValueType<Value>, fallback: string, declaration: Declaration): Setting<Value>;
export function one<Value>(
  type: ValueType<Value>,
  fallback: null,
  declaration: Declaration,
): Setting<Value | undefined>;
export function one<Value>(type: ValueType<Value>, fallback: string | null, declaration: Declaration): Setting {
  const list = many(type, fallback === null ? [] : [fallback], declaration);
  const read = (texts: readonly string[]): Value | undefined => {
    if (texts.length > 1) throw new SettingError(declaration.name, "takes one value, but is given twice", 1);
    return list.read(texts)[0];
  };
  return { ...list, multiple: false, read };
}
