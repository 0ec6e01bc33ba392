import type { z } from "zod";
import { FERNBIND_ARC } from "./oids.js";

/** Declares one of Fernbind's own extended operations. */
export function operation<Request extends z.ZodType, Response extends z.ZodType>(
  number: number,
  request: Request,
  response: Response,
): { oid: string; request: Request; response: Response } {
  return { oid: `${FERNBIND_ARC}.1.${number}`, request, response };
}
