import { setFlagsFromString } from "node:v8";

export function keepHeapSmall(): void {
  for (const flag of (process.env.VF ?? "").split(" ").filter(Boolean)) setFlagsFromString(flag);
}
