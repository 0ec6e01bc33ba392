import { isUnknownOperation } from "../../client/session.js";
import type { OwnInput, OwnResponse } from "../../protocol/own-operations.js";
import type { Acting } from "../http/acting.js";

/** What the directory would refuse. A front of version 0.1 cannot tell, so there everything is offered. */
export function abilitiesOf({ session }: Acting, question: OwnInput<"abilities">): Promise<OwnResponse<"abilities">> {
  return session.call("abilities", question).catch((error: unknown) => {
    if (!isUnknownOperation(error)) throw error;
    return { refused: [] };
  });
}
