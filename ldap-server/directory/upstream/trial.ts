/** Finds out what the upstream would let someone do, by requests that cannot change anything. */
import { randomInt, randomUUID } from "node:crypto";
import { adminGroup, hostsBase, peopleBase, servicesBase } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { attribute, entryOf, textOf, textsOf } from "../../../protocol/entry.js";
import { memberLists } from "../../../protocol/group.js";
import { ControlOid } from "../../../protocol/oids.js";
import type { Task } from "../../../protocol/shapes.js";
import { personAttributes, sshKeyPlace } from "../../../protocol/person.js";
import { type Change, searchRequest } from "../../../protocol/requests.js";
import { type Control, ResultCode } from "../../../protocol/result.js";
import { proxyControl, type ServerKind, type ServiceAccount } from "./service-account.js";

/** OpenLDAP goes through an operation and then undoes it. A server that lacks the control does nothing at all. */
const NO_OPERATION: Control = { oid: "1.3.6.1.4.1.4203.666.5.2", critical: true };
const REFUSALS: readonly number[] = [ResultCode.insufficientAccessRights, ResultCode.undefinedAttributeType];

/** What users may write, apart from SSH keys, for which each server has only one of the two attributes. */
export function profileOf({ selfWritable }: Settings): string[] {
  return selfWritable.filter((name) => !/sshPublicKey$/i.test(name));
}

/** A value of the right syntax that no entry has. */
function absentValue(name: string): string {
  if (/^((unique)?member|manager|seeAlso)$/i.test(name)) return `cn=${randomUUID()}`;
  const digits = String(randomInt(10 ** 13, 10 ** 14));
  return /Time$/.test(name) ? `19710203040506.${digits.slice(0, 6)}Z` : digits;
}

/** What cannot be found out counts as allowed, so that the directory itself gives the answer when it is tried. */
export class Trial {
  private readonly controls: Control[];

  /** Without an `actor`, it is the service account that is tried. */
  constructor(
    private readonly service: ServiceAccount,
    private readonly settings: Settings,
    private readonly kind: ServerKind,
    private readonly actor?: string,
  ) {
    this.controls = actor === undefined ? [] : [proxyControl(actor)];
  }

  /** The attributes in fernbind-self-writable that the actor may write in an entry. */
  async editable(dn: string): Promise<string[]> {
    const names = profileOf(this.settings);
    if (await this.mayWrite(dn, names)) return [...names];
    const answers = await Promise.all(names.map((name) => this.mayWrite(dn, [name])));
    return names.filter((_, index) => answers[index]);
  }

  async may(task: Task, target?: string): Promise<boolean> {
    const { settings, kind } = this;
    const name = `fernbind-trial-${randomUUID().slice(0, 8)}`;
    const machine = (parent: Dn, objectClass: string): Promise<boolean> =>
      this.mayAdd(parent.child("cn", name), "simpleSecurityObject", {
        objectClass: [objectClass, "simpleSecurityObject"],
        cn: [name],
        userPassword: [`Aa1!${randomUUID()}`],
      });
    if (task === "addAccount") return machine(servicesBase(settings), "applicationProcess");
    if (task === "addHost") return machine(hostsBase(settings), "device");
    if (task === "addGroup")
      return this.mayAdd(adminGroup(settings).parent.child("cn", name), "groupOfNames", {
        objectClass: ["groupOfNames"],
        cn: [name],
        member: [""],
      });
    if (task === "addPerson") {
      const values = personAttributes({ uid: name }, { directory: kind, isUnix: false });
      return this.mayAdd(peopleBase(settings).child("uid", name), "person", values);
    }
    if (target === undefined) return true;
    if (task === "editPerson") return this.mayWrite(target, ["cn", "mail"]);
    if (task === "setPassword") return this.mayWrite(target, ["userPassword"]);
    if (task === "lock") return this.mayWrite(target, [kind === "OpenLDAP" ? "pwdAccountLockedTime" : "nsAccountLock"]);
    const [entry] = (await this.service.search(searchRequest(target, { scope: "base", attributes: ["objectClass"] })))
      .entries;
    const classes = entry ? textsOf(entry, "objectClass") : [];
    if (task === "changeGroup")
      return this.mayWrite(
        target,
        memberLists(classes, { dn: name, uid: name })
          .slice(0, 1)
          .map((list) => list.name),
      );
    const { name: keys, missingClass } = sshKeyPlace(classes, kind);
    return this.mayWrite(
      target,
      [keys],
      missingClass ? [{ operation: "add", ...attribute("objectClass", missingClass) }] : [],
    );
  }

  /** Tries to delete values that do not exist. Both servers check the right before they notice that. */
  private async mayWrite(dn: string, names: readonly string[], others: Change[] = []): Promise<boolean> {
    if (names.length === 0) return true;
    const doomed = names.map((name): Change => ({ operation: "delete", ...attribute(name, absentValue(name)) }));
    const { code } = await this.service.write({ type: "modify", dn, changes: [...doomed, ...others] }, this.controls);
    return !REFUSALS.includes(code);
  }

  private async mayAdd(dn: Dn, objectClass: string, values: Record<string, string[]>): Promise<boolean> {
    if (this.kind === "OpenLDAP") {
      const attributes = entryOf("", values).attributes.filter((each) => each.values.length > 0);
      const { code } = await this.service.write({ type: "add", dn: dn.text, attributes }, [
        ...this.controls,
        NO_OPERATION,
      ]);
      return !REFUSALS.includes(code);
    }
    // 389-DS reports the rights on an imagined entry of one class under the parent. Its default rules want several
    // classes, so a real entry there is asked about too.
    const control = {
      oid: ControlOid.effectiveRights,
      critical: true,
      value: Buffer.from(`dn:${this.actor ?? this.service.dn.text}`),
    };
    const filter = {
      type: "equal",
      attribute: "objectClass",
      value: Buffer.from(objectClass === "person" ? "nsPerson" : objectClass),
    } as const;
    const requests = [
      searchRequest(dn.parent.text, { scope: "base", attributes: [`cn@${objectClass}`] }),
      searchRequest(dn.parent.text, { scope: "one", filter, attributes: ["cn"], sizeLimit: 1 }),
    ];
    const found = await Promise.all(
      requests.map((request) => this.service.search(request, [...this.controls, control])),
    );
    const rights = found.flatMap(({ entries }) => entries).flatMap((entry) => textOf(entry, "entryLevelRights") ?? []);
    return rights.length === 0 || rights.some((letters) => letters.includes("a"));
  }
}
